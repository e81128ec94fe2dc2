import copy
import json

from surveil.common.messages import (
    CommandReference,
    Message,
    OptionReference,
    command,
    from_json,
    join_messages,
    option,
    to_json,
)


def test_message_reads_as_the_command_line_spells_it():
    message = Message("Give {as_of} {:,} days, or run {surveil anchor draw}.", 1200)
    assert message == "Give --as-of 1,200 days, or run `surveil anchor draw`."
    assert message.parts[1::4] == (OptionReference("as_of"), CommandReference("anchor draw"))


def test_users_text_is_never_taken_for_a_reference():
    label = "{by} --by `surveil erase` {"
    message = copy.deepcopy(Message("{}", label) + label)
    assert message.parts == (label, label)


def test_references_survive_adding_nesting_joining_and_storing():
    undo = command("streams set", "lab", option("signal"))
    joined = join_messages(" or ", ["First " + Message("{by}"), Message("then {}", undo)])
    message = from_json(json.loads(json.dumps(to_json(Message("{}.", joined)))))
    assert message == "First --by or then `surveil streams set lab --signal`."
    assert [part for part in message.parts if not isinstance(part, str)] == [option("by"), undo]

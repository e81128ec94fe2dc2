BEGIN TRANSACTION;
CREATE TABLE anchor_results (
	import_id INTEGER NOT NULL, 
	patient_id TEXT NOT NULL, 
	line INTEGER NOT NULL, 
	positive BOOLEAN, 
	earliest_date DATE, 
	event_date DATE, 
	CONSTRAINT pk_anchor_results PRIMARY KEY (import_id, patient_id), 
	CONSTRAINT ck_anchor_results_dated CHECK ((earliest_date IS NULL) = (event_date IS NULL)), 
	CONSTRAINT ck_anchor_results_date_order CHECK (earliest_date <= event_date), 
	CONSTRAINT fk_anchor_results_import_id FOREIGN KEY(import_id) REFERENCES instalments (import_id)
)
 WITHOUT ROWID

;
INSERT INTO "anchor_results" VALUES(3,'P0',2,1,'2020-03-01','2020-03-01');
INSERT INTO "anchor_results" VALUES(3,'P2',3,0,NULL,NULL);
INSERT INTO "anchor_results" VALUES(3,'P21',7,0,NULL,NULL);
INSERT INTO "anchor_results" VALUES(3,'P22',8,1,'2020-11-01','2020-11-01');
INSERT INTO "anchor_results" VALUES(3,'P23',9,0,NULL,NULL);
INSERT INTO "anchor_results" VALUES(3,'P3',4,1,'2020-06-01','2020-06-01');
INSERT INTO "anchor_results" VALUES(3,'P34',10,1,'2020-05-01','2020-05-01');
INSERT INTO "anchor_results" VALUES(3,'P35',11,NULL,NULL,NULL);
INSERT INTO "anchor_results" VALUES(3,'P4',5,0,NULL,NULL);
INSERT INTO "anchor_results" VALUES(3,'P5',6,0,NULL,NULL);
INSERT INTO "anchor_results" VALUES(4,'P1',2,1,'2021-02-01','2021-02-01');
INSERT INTO "anchor_results" VALUES(4,'P10',3,0,NULL,NULL);
INSERT INTO "anchor_results" VALUES(4,'P11',6,0,NULL,NULL);
INSERT INTO "anchor_results" VALUES(4,'P13',7,0,NULL,NULL);
INSERT INTO "anchor_results" VALUES(4,'P24',8,0,NULL,NULL);
INSERT INTO "anchor_results" VALUES(4,'P25',9,1,'2021-10-01','2021-10-01');
INSERT INTO "anchor_results" VALUES(4,'P30',10,0,NULL,NULL);
INSERT INTO "anchor_results" VALUES(4,'P36',11,0,NULL,NULL);
INSERT INTO "anchor_results" VALUES(4,'P37',12,NULL,NULL,NULL);
INSERT INTO "anchor_results" VALUES(4,'P6',4,0,NULL,NULL);
INSERT INTO "anchor_results" VALUES(4,'P7',5,1,'2020-09-01','2020-09-01');
CREATE TABLE anchors (
	id INTEGER NOT NULL, 
	cohort_id INTEGER NOT NULL, 
	roster_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	through DATE, 
	strata JSON NOT NULL, 
	seed BIGINT, 
	design JSON, 
	created_at DATETIME NOT NULL, 
	created_by TEXT NOT NULL, 
	withdrawn_at DATETIME, 
	CONSTRAINT pk_anchors PRIMARY KEY (id), 
	CONSTRAINT ck_anchors_drawn CHECK ((seed IS NULL) = (design IS NULL)), 
	CONSTRAINT fk_anchors_cohort_id FOREIGN KEY(cohort_id) REFERENCES cohorts (id), 
	CONSTRAINT fk_anchors_roster_id FOREIGN KEY(roster_id) REFERENCES rosters (import_id)
);
INSERT INTO "anchors" VALUES(1,1,1,'first','2021-05-01','["hospital"]',NULL,NULL,'2026-12-19 21:48:47.000000','registrar',NULL);
INSERT INTO "anchors" VALUES(2,1,1,'second','2022-05-01','[]',NULL,NULL,'2026-12-19 21:48:49.000000','registrar',NULL);
CREATE TABLE cohorts (
	id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	CONSTRAINT pk_cohorts PRIMARY KEY (id), 
	CONSTRAINT uq_cohorts_name UNIQUE (name)
);
INSERT INTO "cohorts" VALUES(1,'study');
CREATE TABLE drawn_members (
	anchor_id INTEGER NOT NULL, 
	patient_id TEXT NOT NULL, 
	CONSTRAINT pk_drawn_members PRIMARY KEY (anchor_id, patient_id), 
	CONSTRAINT fk_drawn_members_anchor_id FOREIGN KEY(anchor_id) REFERENCES anchors (id)
)
 WITHOUT ROWID

;
CREATE TABLE identity_records (
	import_id INTEGER NOT NULL, 
	"row" INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	positive BOOLEAN, 
	event_date DATE, 
	identity JSON NOT NULL, 
	CONSTRAINT pk_identity_records PRIMARY KEY (import_id, "row"), 
	CONSTRAINT fk_identity_records_import_id FOREIGN KEY(import_id) REFERENCES imports (id)
)
 WITHOUT ROWID

;
CREATE TABLE imports (
	id INTEGER NOT NULL, 
	cohort_id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	stream_id INTEGER, 
	file_name TEXT NOT NULL, 
	sha256 TEXT NOT NULL, 
	created_at DATETIME NOT NULL, 
	created_by TEXT NOT NULL, 
	mapping JSON NOT NULL, 
	counts JSON NOT NULL, 
	notes JSON NOT NULL, 
	superseded_by INTEGER, 
	withdrawn_at DATETIME, 
	withdrawn_by TEXT, 
	CONSTRAINT pk_imports PRIMARY KEY (id), 
	CONSTRAINT ck_imports_kind CHECK (kind IN ('roster', 'stream', 'anchor')), 
	CONSTRAINT ck_imports_stream CHECK ((kind = 'stream') = (stream_id IS NOT NULL)), 
	CONSTRAINT ck_imports_withdrawn CHECK ((withdrawn_at IS NULL) = (withdrawn_by IS NULL)), 
	CONSTRAINT ck_imports_sha256 CHECK (length(sha256) = 64), 
	CONSTRAINT fk_imports_cohort_id FOREIGN KEY(cohort_id) REFERENCES cohorts (id), 
	CONSTRAINT fk_imports_stream_id FOREIGN KEY(stream_id) REFERENCES streams (id), 
	CONSTRAINT fk_imports_superseded_by FOREIGN KEY(superseded_by) REFERENCES imports (id)
);
INSERT INTO "imports" VALUES(1,1,'roster',NULL,'roster.csv','5f1d18a9b88e09e11ddf7bb0445a200930ac1180715175b7adfbc844c45525db','2026-12-19 21:48:46.000000','registrar','{"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}','{"members": 40, "positive": 0, "negative": 0, "unknown": 0, "unmatched": 0, "skipped": 0}','[]',NULL,NULL,NULL);
INSERT INTO "imports" VALUES(2,1,'stream',1,'lab.csv','a30388202eef193626798f0186aa7ed3b5cc4f68c36901b8263603561ae801e3','2026-12-19 21:48:47.000000','registrar','{"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": true, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}','{"members": 0, "positive": 6, "negative": 4, "unknown": 0, "unmatched": 0, "skipped": 0}','[]',NULL,NULL,NULL);
INSERT INTO "imports" VALUES(3,1,'anchor',NULL,'first.csv','f7cdff155d9d6fcf79bfa2c291f82a1c9de11bb506401ab33f10b22f9294b363','2026-12-19 21:48:47.000000','registrar','{"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}','{"members": 0, "positive": 4, "negative": 5, "unknown": 1, "unmatched": 0, "skipped": 0}','["The anchor now has results for 9 of its 10 members."]',NULL,NULL,NULL);
INSERT INTO "imports" VALUES(4,1,'anchor',NULL,'second.csv','87887f02da2db1691f9c01765cd4d90cbd6d07b6af314ab78ce4716e9a97afde','2026-12-19 21:48:49.000000','registrar','{"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}','{"members": 0, "positive": 3, "negative": 7, "unknown": 1, "unmatched": 0, "skipped": 0}','["This made a new anchor, beside first.", "The anchor now has results for 10 of its 11 members."]',NULL,NULL,NULL);
INSERT INTO "imports" VALUES(5,1,'stream',2,'second.csv','87887f02da2db1691f9c01765cd4d90cbd6d07b6af314ab78ce4716e9a97afde','2026-12-19 21:48:51.000000','registrar','{"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}','{"members": 0, "positive": 3, "negative": 7, "unknown": 1, "unmatched": 0, "skipped": 0}','["The same file is also import 4, of anchor \"second\"."]',NULL,NULL,NULL);
CREATE TABLE instalments (
	import_id INTEGER NOT NULL, 
	anchor_id INTEGER NOT NULL, 
	CONSTRAINT pk_instalments PRIMARY KEY (import_id), 
	CONSTRAINT fk_instalments_import_id FOREIGN KEY(import_id) REFERENCES imports (id), 
	CONSTRAINT fk_instalments_anchor_id FOREIGN KEY(anchor_id) REFERENCES anchors (id)
);
INSERT INTO "instalments" VALUES(3,1);
INSERT INTO "instalments" VALUES(4,2);
CREATE TABLE links (
	import_id INTEGER NOT NULL, 
	"row" INTEGER NOT NULL, 
	matching_id INTEGER NOT NULL, 
	status TEXT NOT NULL, 
	patient_id TEXT, 
	probability DOUBLE, 
	reason TEXT, 
	rival_id TEXT, 
	superseded_by INTEGER, 
	CONSTRAINT pk_links PRIMARY KEY (import_id, "row", matching_id), 
	CONSTRAINT fk_links_import_id FOREIGN KEY(import_id, "row") REFERENCES identity_records (import_id, "row"), 
	CONSTRAINT ck_links_status CHECK (status IN ('accepted', 'review', 'unmatched')), 
	CONSTRAINT ck_links_accepted CHECK (status <> 'accepted' OR patient_id IS NOT NULL), 
	CONSTRAINT ck_links_probability CHECK (probability BETWEEN 0 AND 1), 
	CONSTRAINT fk_links_matching_id FOREIGN KEY(matching_id) REFERENCES matchings (id), 
	CONSTRAINT fk_links_superseded_by FOREIGN KEY(superseded_by) REFERENCES matchings (id)
)
 WITHOUT ROWID

;
CREATE TABLE matchings (
	id INTEGER NOT NULL, 
	stream_id INTEGER NOT NULL, 
	method TEXT NOT NULL, 
	created_at DATETIME NOT NULL, 
	created_by TEXT NOT NULL, 
	details JSON NOT NULL, 
	CONSTRAINT pk_matchings PRIMARY KEY (id), 
	CONSTRAINT ck_matchings_method CHECK (method IN ('key', 'model', 'review')), 
	CONSTRAINT fk_matchings_stream_id FOREIGN KEY(stream_id) REFERENCES streams (id)
);
CREATE TABLE members (
	roster_id INTEGER NOT NULL, 
	patient_id TEXT NOT NULL, 
	spelling TEXT, 
	line INTEGER NOT NULL, 
	profile INTEGER NOT NULL, 
	attributes JSON, 
	CONSTRAINT pk_members PRIMARY KEY (roster_id, patient_id), 
	CONSTRAINT fk_members_roster_id FOREIGN KEY(roster_id, profile) REFERENCES profiles (roster_id, profile), 
	CONSTRAINT ck_members_patient_id CHECK (patient_id <> '')
)
 WITHOUT ROWID

;
INSERT INTO "members" VALUES(1,'P0',NULL,2,1,NULL);
INSERT INTO "members" VALUES(1,'P1',NULL,3,2,NULL);
INSERT INTO "members" VALUES(1,'P10',NULL,12,1,NULL);
INSERT INTO "members" VALUES(1,'P11',NULL,13,2,NULL);
INSERT INTO "members" VALUES(1,'P12',NULL,14,1,NULL);
INSERT INTO "members" VALUES(1,'P13',NULL,15,2,NULL);
INSERT INTO "members" VALUES(1,'P14',NULL,16,1,NULL);
INSERT INTO "members" VALUES(1,'P15',NULL,17,2,NULL);
INSERT INTO "members" VALUES(1,'P16',NULL,18,1,NULL);
INSERT INTO "members" VALUES(1,'P17',NULL,19,2,NULL);
INSERT INTO "members" VALUES(1,'P18',NULL,20,1,NULL);
INSERT INTO "members" VALUES(1,'P19',NULL,21,2,NULL);
INSERT INTO "members" VALUES(1,'P2',NULL,4,1,NULL);
INSERT INTO "members" VALUES(1,'P20',NULL,22,3,NULL);
INSERT INTO "members" VALUES(1,'P21',NULL,23,4,NULL);
INSERT INTO "members" VALUES(1,'P22',NULL,24,3,NULL);
INSERT INTO "members" VALUES(1,'P23',NULL,25,4,NULL);
INSERT INTO "members" VALUES(1,'P24',NULL,26,3,NULL);
INSERT INTO "members" VALUES(1,'P25',NULL,27,4,NULL);
INSERT INTO "members" VALUES(1,'P26',NULL,28,3,NULL);
INSERT INTO "members" VALUES(1,'P27',NULL,29,4,NULL);
INSERT INTO "members" VALUES(1,'P28',NULL,30,3,NULL);
INSERT INTO "members" VALUES(1,'P29',NULL,31,4,NULL);
INSERT INTO "members" VALUES(1,'P3',NULL,5,2,NULL);
INSERT INTO "members" VALUES(1,'P30',NULL,32,3,NULL);
INSERT INTO "members" VALUES(1,'P31',NULL,33,4,NULL);
INSERT INTO "members" VALUES(1,'P32',NULL,34,3,NULL);
INSERT INTO "members" VALUES(1,'P33',NULL,35,4,NULL);
INSERT INTO "members" VALUES(1,'P34',NULL,36,5,NULL);
INSERT INTO "members" VALUES(1,'P35',NULL,37,6,NULL);
INSERT INTO "members" VALUES(1,'P36',NULL,38,5,NULL);
INSERT INTO "members" VALUES(1,'P37',NULL,39,6,NULL);
INSERT INTO "members" VALUES(1,'P38',NULL,40,5,NULL);
INSERT INTO "members" VALUES(1,'P39',NULL,41,6,NULL);
INSERT INTO "members" VALUES(1,'P4',NULL,6,1,NULL);
INSERT INTO "members" VALUES(1,'P5',NULL,7,2,NULL);
INSERT INTO "members" VALUES(1,'P6',NULL,8,1,NULL);
INSERT INTO "members" VALUES(1,'P7',NULL,9,2,NULL);
INSERT INTO "members" VALUES(1,'P8',NULL,10,1,NULL);
INSERT INTO "members" VALUES(1,'P9',NULL,11,2,NULL);
CREATE TABLE profiles (
	roster_id INTEGER NOT NULL, 
	profile INTEGER NOT NULL, 
	members INTEGER NOT NULL, 
	attributes JSON NOT NULL, 
	CONSTRAINT pk_profiles PRIMARY KEY (roster_id, profile), 
	CONSTRAINT ck_profiles_members CHECK (members > 0), 
	CONSTRAINT fk_profiles_roster_id FOREIGN KEY(roster_id) REFERENCES rosters (import_id)
)
 WITHOUT ROWID

;
INSERT INTO "profiles" VALUES(1,1,10,'{"hospital":"A","sex":"F"}');
INSERT INTO "profiles" VALUES(1,2,10,'{"hospital":"A","sex":"M"}');
INSERT INTO "profiles" VALUES(1,3,7,'{"hospital":"B","sex":"F"}');
INSERT INTO "profiles" VALUES(1,4,7,'{"hospital":"B","sex":"M"}');
INSERT INTO "profiles" VALUES(1,5,3,'{"hospital":"C","sex":"F"}');
INSERT INTO "profiles" VALUES(1,6,3,'{"hospital":"C","sex":"M"}');
CREATE TABLE records (
	import_id INTEGER NOT NULL, 
	patient_id TEXT NOT NULL, 
	"row" INTEGER NOT NULL, 
	line INTEGER NOT NULL, 
	positive BOOLEAN, 
	event_date DATE, 
	CONSTRAINT pk_records PRIMARY KEY (import_id, patient_id, "row"), 
	CONSTRAINT fk_records_import_id FOREIGN KEY(import_id) REFERENCES imports (id)
)
 WITHOUT ROWID

;
INSERT INTO "records" VALUES(2,'P0',1,2,1,'2020-03-01');
INSERT INTO "records" VALUES(2,'P1',2,3,1,'2021-02-01');
INSERT INTO "records" VALUES(2,'P10',3,4,1,'2020-08-01');
INSERT INTO "records" VALUES(2,'P11',7,8,0,'2020-04-01');
INSERT INTO "records" VALUES(2,'P12',10,11,1,'2022-07-09');
INSERT INTO "records" VALUES(2,'P2',6,7,0,'2020-02-01');
INSERT INTO "records" VALUES(2,'P20',4,5,1,'2021-06-01');
INSERT INTO "records" VALUES(2,'P21',8,9,0,'2021-03-01');
INSERT INTO "records" VALUES(2,'P30',9,10,0,'2020-03-01');
INSERT INTO "records" VALUES(2,'P34',5,6,1,'2020-05-01');
INSERT INTO "records" VALUES(5,'P1',1,2,1,'2021-02-01');
INSERT INTO "records" VALUES(5,'P10',2,3,0,NULL);
INSERT INTO "records" VALUES(5,'P11',5,6,0,NULL);
INSERT INTO "records" VALUES(5,'P13',6,7,0,NULL);
INSERT INTO "records" VALUES(5,'P24',7,8,0,NULL);
INSERT INTO "records" VALUES(5,'P25',8,9,1,'2021-10-01');
INSERT INTO "records" VALUES(5,'P30',9,10,0,NULL);
INSERT INTO "records" VALUES(5,'P36',10,11,0,NULL);
INSERT INTO "records" VALUES(5,'P37',11,12,NULL,NULL);
INSERT INTO "records" VALUES(5,'P6',3,4,0,NULL);
INSERT INTO "records" VALUES(5,'P7',4,5,1,'2020-09-01');
CREATE TABLE rosters (
	import_id INTEGER NOT NULL, 
	size INTEGER NOT NULL, 
	columns JSON NOT NULL, 
	groupable JSON NOT NULL, 
	id_widths JSON NOT NULL, 
	CONSTRAINT pk_rosters PRIMARY KEY (import_id), 
	CONSTRAINT ck_rosters_size CHECK (size > 0), 
	CONSTRAINT fk_rosters_import_id FOREIGN KEY(import_id) REFERENCES imports (id)
);
INSERT INTO "rosters" VALUES(1,40,'["hospital", "sex"]','["hospital", "sex"]','[]');
CREATE TABLE run_imports (
	run_id INTEGER NOT NULL, 
	import_id INTEGER NOT NULL, 
	CONSTRAINT pk_run_imports PRIMARY KEY (run_id, import_id), 
	CONSTRAINT fk_run_imports_run_id FOREIGN KEY(run_id) REFERENCES runs (id), 
	CONSTRAINT fk_run_imports_import_id FOREIGN KEY(import_id) REFERENCES imports (id)
);
INSERT INTO "run_imports" VALUES(1,1);
INSERT INTO "run_imports" VALUES(1,2);
INSERT INTO "run_imports" VALUES(1,3);
INSERT INTO "run_imports" VALUES(2,1);
INSERT INTO "run_imports" VALUES(2,2);
INSERT INTO "run_imports" VALUES(2,3);
INSERT INTO "run_imports" VALUES(2,4);
INSERT INTO "run_imports" VALUES(3,1);
INSERT INTO "run_imports" VALUES(3,2);
INSERT INTO "run_imports" VALUES(3,3);
INSERT INTO "run_imports" VALUES(3,4);
INSERT INTO "run_imports" VALUES(3,5);
CREATE TABLE runs (
	id INTEGER NOT NULL, 
	cohort_id INTEGER NOT NULL, 
	created_at DATETIME NOT NULL, 
	comparison_key TEXT NOT NULL, 
	document JSON NOT NULL, 
	CONSTRAINT pk_runs PRIMARY KEY (id), 
	CONSTRAINT fk_runs_cohort_id FOREIGN KEY(cohort_id) REFERENCES cohorts (id)
);
INSERT INTO "runs" VALUES(1,1,'2026-12-19 21:48:48.000000','[[], "five-cell-fpc1", [], 0.95]','{"id": 1, "created_at": "2026-12-19T21:48:48Z", "user": "registrar", "analysis": {"linkage": {"basis": {"cohort": "study", "roster": 1, "newer_roster": null, "anchor": {"id": 1, "name": "first", "through": "2021-05-01", "strata": ["hospital"], "seed": null, "imports": [3]}, "streams": [{"name": "lab", "imports": [2], "negatives_final": true}], "as_of": "2021-05-01", "by": "sex", "matching": 0}, "table": {"strata": [{"cells": {"n15": 3, "n2": 1, "n4": 2, "n6": 1, "n37": 13, "discordant": 0, "n1": 1, "n3": 1, "false_negatives": 0}, "values": {"hospital": "A"}, "histories": [{"flagged_by": [false], "anchor": "negative", "members": 3}, {"flagged_by": [false], "anchor": "positive", "members": 1}, {"flagged_by": [false], "anchor": "unsampled", "members": 13}, {"flagged_by": [true], "anchor": "positive", "members": 1}, {"flagged_by": [true], "anchor": "unsampled", "members": 2}]}, {"cells": {"n15": 2, "n2": 0, "n4": 0, "n6": 1, "n37": 11, "discordant": 0, "n1": 1, "n3": 1, "false_negatives": 0}, "values": {"hospital": "B"}, "histories": [{"flagged_by": [false], "anchor": "negative", "members": 2}, {"flagged_by": [false], "anchor": "positive", "members": 1}, {"flagged_by": [false], "anchor": "unsampled", "members": 11}]}, {"cells": {"n15": 0, "n2": 1, "n4": 0, "n6": 0, "n37": 5, "discordant": 0, "n1": 0, "n3": 0, "false_negatives": 0}, "values": {"hospital": "C"}, "histories": [{"flagged_by": [false], "anchor": "unsampled", "members": 5}, {"flagged_by": [true], "anchor": "positive", "members": 1}]}], "streams": ["lab"]}, "groups": [{"value": "F", "table": {"strata": [{"cells": {"n15": 2, "n2": 1, "n4": 1, "n6": 0, "n37": 6, "discordant": 0, "n1": 1, "n3": 0, "false_negatives": 0}, "values": {"hospital": "A"}, "histories": [{"flagged_by": [false], "anchor": "negative", "members": 2}, {"flagged_by": [false], "anchor": "unsampled", "members": 6}, {"flagged_by": [true], "anchor": "positive", "members": 1}, {"flagged_by": [true], "anchor": "unsampled", "members": 1}]}, {"cells": {"n15": 0, "n2": 0, "n4": 0, "n6": 1, "n37": 6, "discordant": 0, "n1": 0, "n3": 1, "false_negatives": 0}, "values": {"hospital": "B"}, "histories": [{"flagged_by": [false], "anchor": "positive", "members": 1}, {"flagged_by": [false], "anchor": "unsampled", "members": 6}]}, {"cells": {"n15": 0, "n2": 1, "n4": 0, "n6": 0, "n37": 2, "discordant": 0, "n1": 0, "n3": 0, "false_negatives": 0}, "values": {"hospital": "C"}, "histories": [{"flagged_by": [false], "anchor": "unsampled", "members": 2}, {"flagged_by": [true], "anchor": "positive", "members": 1}]}], "streams": ["lab"]}}, {"value": "M", "table": {"strata": [{"cells": {"n15": 1, "n2": 0, "n4": 1, "n6": 1, "n37": 7, "discordant": 0, "n1": 0, "n3": 1, "false_negatives": 0}, "values": {"hospital": "A"}, "histories": [{"flagged_by": [false], "anchor": "negative", "members": 1}, {"flagged_by": [false], "anchor": "positive", "members": 1}, {"flagged_by": [false], "anchor": "unsampled", "members": 7}, {"flagged_by": [true], "anchor": "unsampled", "members": 1}]}, {"cells": {"n15": 2, "n2": 0, "n4": 0, "n6": 0, "n37": 5, "discordant": 0, "n1": 1, "n3": 0, "false_negatives": 0}, "values": {"hospital": "B"}, "histories": [{"flagged_by": [false], "anchor": "negative", "members": 2}, {"flagged_by": [false], "anchor": "unsampled", "members": 5}]}, {"cells": {"n15": 0, "n2": 0, "n4": 0, "n6": 0, "n37": 3, "discordant": 0, "n1": 0, "n3": 0, "false_negatives": 0}, "values": {"hospital": "C"}, "histories": [{"flagged_by": [false], "anchor": "unsampled", "members": 3}]}], "streams": ["lab"]}}], "streams": [{"name": "lab", "cases": 4, "only": 4, "records": 10, "unmatched": 0, "not_yet_matched": 0, "awaiting_review": 0}], "nonresponse": 1, "cautions": [{"code": "nonresponse", "title": "Some sampled members have no result", "finding": "There is no result for 1 of 10 sampled members.", "advice": "They are treated as not sampled, which is sound only if they resemble the others. Complete their review if you can.", "serious": true}]}, "level": 0.95, "results": [{"estimator": "five-cell-fpc1", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["Stratum \"C\": The anchor has no result for any member whom the streams did not flag.", "The number of cases is between 6 and 35."], "prevalence": null, "missed": null, "completeness": null, "failed": false}, {"estimator": "chapman", "estimate": 7.0, "se": 1.4142135623730951, "intervals": {"wald": [6.0, 9.771807648699356]}, "main_interval": "wald", "notes": [], "prevalence": {"value": 0.175, "interval": [0.15, 0.24429519121748391]}, "missed": {"value": 3.0, "interval": [2.0, 5.771807648699356]}, "completeness": {"value": 0.5714285714285714, "interval": [0.4093408449901699, 0.6666666666666666]}, "failed": false}, {"estimator": "five-cell-fpc2", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["Stratum \"C\": The anchor has no result for any member whom the streams did not flag.", "The number of cases is between 6 and 35."], "prevalence": null, "missed": null, "completeness": null, "failed": false}, {"estimator": "five-cell-unadjusted", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["Stratum \"C\": The anchor has no result for any member whom the streams did not flag.", "The number of cases is between 6 and 35."], "prevalence": null, "missed": null, "completeness": null, "failed": false}, {"estimator": "four-cell", "estimate": 12.666666666666668, "se": 5.395471352079548, "intervals": {"wald": [6.0, 23.241596196360213]}, "main_interval": "wald", "notes": [], "prevalence": {"value": 0.3166666666666667, "interval": [0.15, 0.5810399049090054]}, "missed": {"value": 8.666666666666668, "interval": [2.0, 19.241596196360213]}, "completeness": {"value": 0.3157894736842105, "interval": [0.17210521885869554, 0.6666666666666666]}, "failed": false}, {"estimator": "lincoln-petersen", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["Stratum \"B\": No case was found by both the streams and the anchor.", "The number of cases is between 6 and 35."], "prevalence": null, "missed": null, "completeness": null, "failed": false}, {"estimator": "rs", "estimate": 18.666666666666668, "se": 6.443486518843546, "intervals": {"wald": [6.03766515486395, 31.295668178469384]}, "main_interval": "wald", "notes": [], "prevalence": {"value": 0.4666666666666667, "interval": [0.15094162887159873, 0.7823917044617346]}, "missed": {"value": 14.666666666666668, "interval": [2.0376651548639497, 27.295668178469384]}, "completeness": {"value": 0.21428571428571427, "interval": [0.12781321610355958, 0.6625077571215746]}, "failed": false}, {"estimator": "rs-unadjusted", "estimate": 18.666666666666668, "se": 6.535940522871862, "intervals": {"wald": [6.0, 31.47687469659141]}, "main_interval": "wald", "notes": [], "prevalence": {"value": 0.4666666666666667, "interval": [0.15, 0.7869218674147852]}, "missed": {"value": 14.666666666666668, "interval": [2.0, 27.47687469659141]}, "completeness": {"value": 0.21428571428571427, "interval": [0.12707741917062546, 0.6666666666666666]}, "failed": false}, {"estimator": "seven-cell", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["Stratum \"C\": The anchor has no result for any member of whom the streams say nothing.", "The number of cases is between 6 and 35."], "prevalence": null, "missed": null, "completeness": null, "failed": false}], "options": {}, "strata": [{"label": "A", "cells": {"n15": 3, "n2": 1, "n4": 2, "n6": 1, "n37": 13, "discordant": 0, "n1": 1, "n3": 1, "false_negatives": 0}, "result": {"estimator": "five-cell-fpc1", "estimate": 7.25, "se": 3.7165171868296265, "intervals": {"credible": [4.0, 15.116188987546426], "exact": [4.0, 15.0], "wald": [4.0, 14.534239834110188]}, "main_interval": "credible", "notes": [], "prevalence": {"value": 0.3625, "interval": [0.2, 0.7558094493773213]}, "missed": {"value": 4.25, "interval": [1.0, 12.116188987546426]}, "completeness": {"value": 0.41379310344827586, "interval": [0.19846272115753316, 0.75]}, "failed": false}}, {"label": "B", "cells": {"n15": 2, "n2": 0, "n4": 0, "n6": 1, "n37": 11, "discordant": 0, "n1": 1, "n3": 1, "false_negatives": 0}, "result": {"estimator": "five-cell-fpc1", "estimate": 4.666666666666667, "se": 4.136557881996952, "intervals": {"credible": [1.0763279889258754, 11.693096340669037], "exact": [1.0, 12.0], "wald": [1.0, 12.0]}, "main_interval": "credible", "notes": [], "prevalence": {"value": 0.33333333333333337, "interval": [0.07688057063756253, 0.8352211671906454]}, "missed": {"value": 4.666666666666667, "interval": [1.0763279889258754, 11.693096340669037]}, "completeness": {"value": 0.0, "interval": [0.0, 0.0]}, "failed": false}}, {"label": "C", "cells": {"n15": 0, "n2": 1, "n4": 0, "n6": 0, "n37": 5, "discordant": 0, "n1": 0, "n3": 0, "false_negatives": 0}, "result": {"estimator": "five-cell-fpc1", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["The anchor has no result for any member whom the streams did not flag.", "The number of cases is between 1 and 6."], "prevalence": null, "missed": null, "completeness": null, "failed": false}}], "groups": [{"label": "F", "cells": {"n15": 2, "n2": 2, "n4": 1, "n6": 1, "n37": 14, "discordant": 0, "n1": 1, "n3": 1, "false_negatives": 0}, "result": {"estimator": "five-cell-fpc1", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["Stratum \"C\": The anchor has no result for any member whom the streams did not flag.", "The number of cases is between 4 and 18."], "prevalence": null, "missed": null, "completeness": null, "failed": false}}, {"label": "M", "cells": {"n15": 3, "n2": 0, "n4": 1, "n6": 1, "n37": 15, "discordant": 0, "n1": 1, "n3": 1, "false_negatives": 0}, "result": {"estimator": "five-cell-fpc1", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["Stratum \"C\": The anchor has no result for any member whom the streams did not flag.", "The number of cases is between 2 and 17."], "prevalence": null, "missed": null, "completeness": null, "failed": false}}], "anchor_alone": {"estimator": "rs", "estimate": 18.666666666666668, "se": 6.443486518843546, "intervals": {"wald": [6.03766515486395, 31.295668178469384]}, "main_interval": "wald", "notes": [], "prevalence": {"value": 0.4666666666666667, "interval": [0.15094162887159873, 0.7823917044617346]}, "missed": {"value": 14.666666666666668, "interval": [2.0376651548639497, 27.295668178469384]}, "completeness": {"value": 0.21428571428571427, "interval": [0.12781321610355958, 0.6625077571215746]}, "failed": false}, "checks": {"nonresponse_bounds": [12.916666666666668, 17.916666666666668], "independence_p": 0.21710526315789444, "sparse_strata": ["A", "B", "C"]}, "cautions": [{"code": "nonresponse", "title": "Some sampled members have no result", "finding": "There is no result for 1 of 10 sampled members.", "advice": "They are treated as not sampled, which is sound only if they resemble the others. Complete their review if you can.", "serious": true}, {"code": "sparse-strata", "title": "Few members were reviewed in some strata", "finding": "Fewer than 5 members of the pool have a result in 3 strata (A, B, C).", "advice": "Estimates there are very uncertain. Review more members, or draw the next anchor with fewer strata.", "serious": true}, {"code": "few-missed", "title": "The estimate of missed cases rests on very little", "finding": "The anchor found 2 cases that the streams missed.", "advice": "The streams may be nearly complete, or the anchor too small to tell. Go by the interval rather than the single figure. `surveil plan` sizes a larger anchor.", "serious": true}]}, "every": "year", "timeline": [{"date": "2020-12-31", "recorded": 3, "cells": {"n15": 5, "n2": 2, "n4": 1, "n6": 2, "n37": 30, "discordant": 0, "n1": 0, "n3": 0, "false_negatives": 0}, "result": {"estimator": "five-cell-fpc1", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["Stratum \"C\": The anchor has no result for any member whom the streams did not flag.", "The number of cases is between 5 and 35."], "prevalence": null, "missed": null, "completeness": null, "failed": false}}, {"date": "2021-05-01", "recorded": 4, "cells": {"n15": 5, "n2": 2, "n4": 2, "n6": 2, "n37": 29, "discordant": 0, "n1": 2, "n3": 2, "false_negatives": 0}, "result": {"estimator": "five-cell-fpc1", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["Stratum \"C\": The anchor has no result for any member whom the streams did not flag.", "The number of cases is between 6 and 35."], "prevalence": null, "missed": null, "completeness": null, "failed": false}}, {"date": "2021-12-31", "recorded": 5, "cells": null, "result": null}, {"date": "2022-12-31", "recorded": 6, "cells": null, "result": null}], "earlier_anchors": [], "change": null, "imports": [{"id": 1, "kind": "roster", "cohort": "study", "name": "study", "file_name": "roster.csv", "sha256": "5f1d18a9b88e09e11ddf7bb0445a200930ac1180715175b7adfbc844c45525db", "created_at": "2026-12-19T21:48:46Z", "user": "registrar", "counts": {"members": 40, "positive": 0, "negative": 0, "unknown": 0, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": [], "state": "active"}, {"id": 2, "kind": "stream", "cohort": "study", "name": "lab", "file_name": "lab.csv", "sha256": "a30388202eef193626798f0186aa7ed3b5cc4f68c36901b8263603561ae801e3", "created_at": "2026-12-19T21:48:47Z", "user": "registrar", "counts": {"members": 0, "positive": 6, "negative": 4, "unknown": 0, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": true, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": [], "state": "active"}, {"id": 3, "kind": "anchor", "cohort": "study", "name": "first", "file_name": "first.csv", "sha256": "f7cdff155d9d6fcf79bfa2c291f82a1c9de11bb506401ab33f10b22f9294b363", "created_at": "2026-12-19T21:48:47Z", "user": "registrar", "counts": {"members": 0, "positive": 4, "negative": 5, "unknown": 1, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": ["The anchor now has results for 9 of its 10 members."], "state": "active"}], "plugins": [{"name": "five-cell-fpc1", "distribution": "surveil-crc", "version": "1.0.0", "description": "Streams and anchor together, for this cohort (recommended)", "citation": "Doerfler, Mao, Ge, Zhang, Lash, Ward, Waller and Lyles, \"Refining capture-recapture methods to estimate case counts in a finite population setting\"", "error": null, "options": {}}, {"name": "chapman", "distribution": "surveil-crc", "version": "1.0.0", "description": "Classical capture-recapture, corrected for small counts", "citation": "Chapman (1951), with the interval of Sadinle (2009)", "error": null, "options": {}}, {"name": "five-cell-fpc2", "distribution": "surveil-crc", "version": "1.0.0", "description": "Streams and anchor together, with a more cautious interval", "citation": "Doerfler, Mao, Ge, Zhang, Lash, Ward, Waller and Lyles, \"Refining capture-recapture methods to estimate case counts in a finite population setting\"", "error": null, "options": {}}, {"name": "five-cell-unadjusted", "distribution": "surveil-crc", "version": "1.0.0", "description": "Streams and anchor together, taking the cohort as a sample of a larger population", "citation": "Doerfler, Mao, Ge, Zhang, Lash, Ward, Waller and Lyles, \"Refining capture-recapture methods to estimate case counts in a finite population setting\"", "error": null, "options": {}}, {"name": "four-cell", "distribution": "surveil-crc", "version": "1.0.0", "description": "Streams and the anchor''s positives, scaled by the sampling fraction", "citation": "Chen (2020), as in Doerfler, Mao, Ge, Zhang, Lash, Ward, Waller and Lyles, \"Refining capture-recapture methods to estimate case counts in a finite population setting\"", "error": null, "options": {}}, {"name": "lincoln-petersen", "distribution": "surveil-crc", "version": "1.0.0", "description": "Classical capture-recapture", "citation": "Petersen (1896) and Lincoln (1930), with the interval of Sadinle (2009)", "error": null, "options": {}}, {"name": "rs", "distribution": "surveil-crc", "version": "1.0.0", "description": "The anchor alone", "citation": "Cochran''s correction and the interval of Lyles et al. (2023), as in Doerfler, Mao, Ge, Zhang, Lash, Ward, Waller and Lyles, \"Refining capture-recapture methods to estimate case counts in a finite population setting\"", "error": null, "options": {}}, {"name": "rs-unadjusted", "distribution": "surveil-crc", "version": "1.0.0", "description": "The anchor alone, taking the cohort as a sample of a larger population", "citation": "Doerfler, Mao, Ge, Zhang, Lash, Ward, Waller and Lyles, \"Refining capture-recapture methods to estimate case counts in a finite population setting\"", "error": null, "options": {}}, {"name": "seven-cell", "distribution": "surveil-crc", "version": "1.0.0", "description": "Streams and anchor together, using final negative records too", "citation": "Lyles et al. (2023); the variance and the exact interval are surveil''s", "error": null, "options": {}}], "versions": {"surveil": "1.0.0", "python": "3.11.7", "numpy": "2.4.6", "scipy": "1.17.1"}}');
INSERT INTO "runs" VALUES(2,1,'2026-12-19 21:48:50.000000','[[], "seven-cell", [], 0.95]','{"id": 2, "created_at": "2026-12-19T21:48:50Z", "user": "registrar", "analysis": {"linkage": {"basis": {"cohort": "study", "roster": 1, "newer_roster": null, "anchor": {"id": 2, "name": "second", "through": "2022-05-01", "strata": [], "seed": null, "imports": [4]}, "streams": [{"name": "lab", "imports": [2], "negatives_final": true}], "as_of": "2022-05-01", "by": null, "matching": 0}, "table": {"strata": [{"cells": {"n15": 7, "n2": 1, "n4": 3, "n6": 2, "n37": 27, "discordant": 1, "n1": 2, "n3": 2, "false_negatives": 0}, "values": {}, "histories": [{"flagged_by": [false], "anchor": "negative", "members": 6}, {"flagged_by": [false], "anchor": "positive", "members": 2}, {"flagged_by": [false], "anchor": "unsampled", "members": 27}, {"flagged_by": [true], "anchor": "negative", "members": 1}, {"flagged_by": [true], "anchor": "positive", "members": 1}, {"flagged_by": [true], "anchor": "unsampled", "members": 3}]}], "streams": ["lab"]}, "groups": [], "streams": [{"name": "lab", "cases": 4, "only": 4, "records": 10, "unmatched": 0, "not_yet_matched": 0, "awaiting_review": 0}], "nonresponse": 1, "cautions": [{"code": "discordant", "title": "The streams flag some members falsely", "finding": "The anchor overturned 1 of the 2 flagged members it reviewed (discordant).", "advice": "Flagged members outside the anchor all count as cases, so the estimate may be too high. Compare it with ppv-adjusted, which allows for false flags.", "serious": true}, {"code": "nonresponse", "title": "Some sampled members have no result", "finding": "There is no result for 1 of 11 sampled members.", "advice": "They are treated as not sampled, which is sound only if they resemble the others. Complete their review if you can.", "serious": true}]}, "level": 0.95, "results": [{"estimator": "seven-cell", "estimate": 13.142857142857142, "se": 5.216405309573011, "intervals": {"exact": [6.0, 25.0], "wald": [6.0, 23.366823678383753]}, "main_interval": "exact", "notes": [], "prevalence": {"value": 0.32857142857142857, "interval": [0.15, 0.625]}, "missed": {"value": 9.142857142857142, "interval": [2.0, 21.0]}, "completeness": {"value": 0.30434782608695654, "interval": [0.16, 0.6666666666666666]}, "failed": false}, {"estimator": "ppv-adjusted", "estimate": 11.25, "se": 5.390964663211956, "intervals": {"credible": [3.552526244917542, 22.879740024482498], "wald": [3.0, 21.816096581823537]}, "main_interval": "credible", "notes": ["The anchor found that some flagged members are not cases. This estimate allows for such false flags; five-cell counts every unreviewed flag as a case."], "prevalence": {"value": 0.28125, "interval": [0.08881315612293855, 0.5719935006120624]}, "missed": null, "completeness": null, "failed": false}], "options": {}, "strata": [], "groups": [], "anchor_alone": {"estimator": "rs", "estimate": 12.0, "se": 5.2915026221291805, "intervals": {"credible": [6.0, 23.166906089887917], "wald": [6.0, 22.37115456347245]}, "main_interval": "credible", "notes": [], "prevalence": {"value": 0.3, "interval": [0.15, 0.5791726522471979]}, "missed": {"value": 8.0, "interval": [2.0, 19.166906089887917]}, "completeness": {"value": 0.3333333333333333, "interval": [0.17266008609349667, 0.6666666666666666]}, "failed": false}, "checks": {"nonresponse_bounds": [12.0, 16.0], "independence_p": 0.5835157019367551, "sparse_strata": []}, "cautions": [{"code": "discordant", "title": "The streams flag some members falsely", "finding": "The anchor overturned 1 of the 2 flagged members it reviewed (discordant).", "advice": "Flagged members outside the anchor all count as cases, so the estimate may be too high. Compare it with ppv-adjusted, which allows for false flags.", "serious": true}, {"code": "nonresponse", "title": "Some sampled members have no result", "finding": "There is no result for 1 of 11 sampled members.", "advice": "They are treated as not sampled, which is sound only if they resemble the others. Complete their review if you can.", "serious": true}, {"code": "few-missed", "title": "The estimate of missed cases rests on very little", "finding": "The anchor found 2 cases that the streams missed.", "advice": "The streams may be nearly complete, or the anchor too small to tell. Go by the interval rather than the single figure. `surveil plan` sizes a larger anchor.", "serious": true}, {"code": "other-headline", "title": "The headline is not the usual estimator''s", "finding": "The headline comes from seven-cell, the first --estimator given.", "advice": "The recommended estimator is five-cell-fpc1. Name it first to lead with it.", "serious": true}]}, "every": "year", "timeline": [{"date": "2020-12-31", "recorded": 2, "cells": {"n15": 9, "n2": 0, "n4": 2, "n6": 1, "n37": 28, "discordant": 1, "n1": 0, "n3": 0, "false_negatives": 0}, "result": {"estimator": "seven-cell", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["No member has a final negative record, so this adds nothing to five-cell.", "The number of cases is between 3 and 31."], "prevalence": null, "missed": null, "completeness": null, "failed": false}}, {"date": "2021-12-31", "recorded": 4, "cells": {"n15": 7, "n2": 1, "n4": 3, "n6": 2, "n37": 27, "discordant": 1, "n1": 0, "n3": 0, "false_negatives": 0}, "result": {"estimator": "seven-cell", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["No member has a final negative record, so this adds nothing to five-cell.", "The number of cases is between 6 and 33."], "prevalence": null, "missed": null, "completeness": null, "failed": false}}, {"date": "2022-05-01", "recorded": 4, "cells": {"n15": 7, "n2": 1, "n4": 3, "n6": 2, "n37": 27, "discordant": 1, "n1": 2, "n3": 2, "false_negatives": 0}, "result": {"estimator": "seven-cell", "estimate": 13.142857142857142, "se": 5.216405309573011, "intervals": {"exact": [6.0, 25.0], "wald": [6.0, 23.366823678383753]}, "main_interval": "exact", "notes": [], "prevalence": {"value": 0.32857142857142857, "interval": [0.15, 0.625]}, "missed": {"value": 9.142857142857142, "interval": [2.0, 21.0]}, "completeness": {"value": 0.30434782608695654, "interval": [0.16, 0.6666666666666666]}, "failed": false}}, {"date": "2022-12-31", "recorded": 5, "cells": null, "result": null}], "earlier_anchors": [{"linkage": {"basis": {"cohort": "study", "roster": 1, "newer_roster": null, "anchor": {"id": 1, "name": "first", "through": "2021-05-01", "strata": ["hospital"], "seed": null, "imports": [3]}, "streams": [{"name": "lab", "imports": [2], "negatives_final": true}], "as_of": "2021-05-01", "by": null, "matching": 0}, "table": {"strata": [{"cells": {"n15": 3, "n2": 1, "n4": 2, "n6": 1, "n37": 13, "discordant": 0, "n1": 1, "n3": 1, "false_negatives": 0}, "values": {"hospital": "A"}, "histories": [{"flagged_by": [false], "anchor": "negative", "members": 3}, {"flagged_by": [false], "anchor": "positive", "members": 1}, {"flagged_by": [false], "anchor": "unsampled", "members": 13}, {"flagged_by": [true], "anchor": "positive", "members": 1}, {"flagged_by": [true], "anchor": "unsampled", "members": 2}]}, {"cells": {"n15": 2, "n2": 0, "n4": 0, "n6": 1, "n37": 11, "discordant": 0, "n1": 1, "n3": 1, "false_negatives": 0}, "values": {"hospital": "B"}, "histories": [{"flagged_by": [false], "anchor": "negative", "members": 2}, {"flagged_by": [false], "anchor": "positive", "members": 1}, {"flagged_by": [false], "anchor": "unsampled", "members": 11}]}, {"cells": {"n15": 0, "n2": 1, "n4": 0, "n6": 0, "n37": 5, "discordant": 0, "n1": 0, "n3": 0, "false_negatives": 0}, "values": {"hospital": "C"}, "histories": [{"flagged_by": [false], "anchor": "unsampled", "members": 5}, {"flagged_by": [true], "anchor": "positive", "members": 1}]}], "streams": ["lab"]}, "groups": [], "streams": [{"name": "lab", "cases": 4, "only": 4, "records": 10, "unmatched": 0, "not_yet_matched": 0, "awaiting_review": 0}], "nonresponse": 1, "cautions": [{"code": "nonresponse", "title": "Some sampled members have no result", "finding": "There is no result for 1 of 10 sampled members.", "advice": "They are treated as not sampled, which is sound only if they resemble the others. Complete their review if you can.", "serious": true}]}, "result": {"estimator": "seven-cell", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["Stratum \"C\": The anchor has no result for any member of whom the streams say nothing.", "The number of cases is between 6 and 35."], "prevalence": null, "missed": null, "completeness": null, "failed": false}}], "change": null, "imports": [{"id": 1, "kind": "roster", "cohort": "study", "name": "study", "file_name": "roster.csv", "sha256": "5f1d18a9b88e09e11ddf7bb0445a200930ac1180715175b7adfbc844c45525db", "created_at": "2026-12-19T21:48:46Z", "user": "registrar", "counts": {"members": 40, "positive": 0, "negative": 0, "unknown": 0, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": [], "state": "active"}, {"id": 2, "kind": "stream", "cohort": "study", "name": "lab", "file_name": "lab.csv", "sha256": "a30388202eef193626798f0186aa7ed3b5cc4f68c36901b8263603561ae801e3", "created_at": "2026-12-19T21:48:47Z", "user": "registrar", "counts": {"members": 0, "positive": 6, "negative": 4, "unknown": 0, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": true, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": [], "state": "active"}, {"id": 3, "kind": "anchor", "cohort": "study", "name": "first", "file_name": "first.csv", "sha256": "f7cdff155d9d6fcf79bfa2c291f82a1c9de11bb506401ab33f10b22f9294b363", "created_at": "2026-12-19T21:48:47Z", "user": "registrar", "counts": {"members": 0, "positive": 4, "negative": 5, "unknown": 1, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": ["The anchor now has results for 9 of its 10 members."], "state": "active"}, {"id": 4, "kind": "anchor", "cohort": "study", "name": "second", "file_name": "second.csv", "sha256": "87887f02da2db1691f9c01765cd4d90cbd6d07b6af314ab78ce4716e9a97afde", "created_at": "2026-12-19T21:48:49Z", "user": "registrar", "counts": {"members": 0, "positive": 3, "negative": 7, "unknown": 1, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": ["This made a new anchor, beside first.", "The anchor now has results for 10 of its 11 members."], "state": "active"}], "plugins": [{"name": "seven-cell", "distribution": "surveil-crc", "version": "1.0.0", "description": "Streams and anchor together, using final negative records too", "citation": "Lyles et al. (2023); the variance and the exact interval are surveil''s", "error": null, "options": {}}, {"name": "ppv-adjusted", "distribution": "surveil-crc", "version": "1.0.0", "description": "Streams and anchor together, allowing for false flags", "citation": "surveil''s own: the anchor, post-stratified by whether a member is flagged", "error": null, "options": {}}], "versions": {"surveil": "1.0.0", "python": "3.11.7", "numpy": "2.4.6", "scipy": "1.17.1"}}');
INSERT INTO "runs" VALUES(3,1,'2026-12-19 21:48:52.000000','[[], "five-cell-fpc1", [], 0.95]','{"id": 3, "created_at": "2026-12-19T21:48:52Z", "user": "registrar", "analysis": {"linkage": {"basis": {"cohort": "study", "roster": 1, "newer_roster": null, "anchor": {"id": 2, "name": "second", "through": "2022-05-01", "strata": [], "seed": null, "imports": [4]}, "streams": [{"name": "lab", "imports": [2], "negatives_final": true}, {"name": "reviews", "imports": [5], "negatives_final": false}], "as_of": "2022-05-01", "by": null, "matching": 0}, "table": {"strata": [{"cells": {"n15": 7, "n2": 3, "n4": 3, "n6": 0, "n37": 27, "discordant": 1, "n1": 2, "n3": 2, "false_negatives": 0}, "values": {}, "histories": [{"flagged_by": [false, false], "anchor": "negative", "members": 6}, {"flagged_by": [false, false], "anchor": "unsampled", "members": 27}, {"flagged_by": [false, true], "anchor": "positive", "members": 2}, {"flagged_by": [true, false], "anchor": "negative", "members": 1}, {"flagged_by": [true, false], "anchor": "unsampled", "members": 3}, {"flagged_by": [true, true], "anchor": "positive", "members": 1}]}], "streams": ["lab", "reviews"]}, "groups": [], "streams": [{"name": "lab", "cases": 4, "only": 3, "records": 10, "unmatched": 0, "not_yet_matched": 0, "awaiting_review": 0}, {"name": "reviews", "cases": 3, "only": 2, "records": 11, "unmatched": 0, "not_yet_matched": 0, "awaiting_review": 0}], "nonresponse": 1, "cautions": [{"code": "discordant", "title": "The streams flag some members falsely", "finding": "The anchor overturned 1 of the 4 flagged members it reviewed (discordant).", "advice": "Flagged members outside the anchor all count as cases, so the estimate may be too high. Compare it with ppv-adjusted, which allows for false flags.", "serious": true}, {"code": "nonresponse", "title": "Some sampled members have no result", "finding": "There is no result for 1 of 11 sampled members.", "advice": "They are treated as not sampled, which is sound only if they resemble the others. Complete their review if you can.", "serious": true}]}, "level": 0.95, "results": [{"estimator": "five-cell-fpc1", "estimate": 6.0, "se": 2.994134891750871, "intervals": {"credible": [6.0, 14.96430907186344], "exact": [6.0, 18.0], "wald": [6.0, 11.868396552686441]}, "main_interval": "credible", "notes": [], "prevalence": {"value": 0.15, "interval": [0.15, 0.374107726796586]}, "missed": {"value": 0.0, "interval": [0.0, 8.96430907186344]}, "completeness": {"value": 1.0, "interval": [0.40095402809351666, 1.0]}, "failed": false}], "options": {}, "strata": [], "groups": [], "anchor_alone": {"estimator": "rs", "estimate": 12.0, "se": 5.2915026221291805, "intervals": {"credible": [6.0, 23.166906089887917], "wald": [6.0, 22.37115456347245]}, "main_interval": "credible", "notes": [], "prevalence": {"value": 0.3, "interval": [0.15, 0.5791726522471979]}, "missed": {"value": 6.0, "interval": [0.0, 17.166906089887917]}, "completeness": {"value": 0.5, "interval": [0.258990129140245, 1.0]}, "failed": false}, "checks": {"nonresponse_bounds": [6.0, 10.25], "independence_p": 0.051955742358219696, "sparse_strata": []}, "cautions": [{"code": "discordant", "title": "The streams flag some members falsely", "finding": "The anchor overturned 1 of the 4 flagged members it reviewed (discordant).", "advice": "Flagged members outside the anchor all count as cases, so the estimate may be too high. Compare it with ppv-adjusted, which allows for false flags.", "serious": true}, {"code": "nonresponse", "title": "Some sampled members have no result", "finding": "There is no result for 1 of 11 sampled members.", "advice": "They are treated as not sampled, which is sound only if they resemble the others. Complete their review if you can.", "serious": true}, {"code": "few-missed", "title": "The estimate of missed cases rests on very little", "finding": "The anchor found 0 cases that the streams missed.", "advice": "The streams may be nearly complete, or the anchor too small to tell. Go by the interval rather than the single figure. `surveil plan` sizes a larger anchor.", "serious": true}]}, "every": "year", "timeline": [{"date": "2020-12-31", "recorded": 3, "cells": {"n15": 9, "n2": 1, "n4": 2, "n6": 0, "n37": 28, "discordant": 1, "n1": 0, "n3": 0, "false_negatives": 0}, "result": {"estimator": "five-cell-fpc1", "estimate": 3.0, "se": 2.4801713650471817, "intervals": {"credible": [3.0, 10.883460142928655], "exact": [3.0, 14.0], "wald": [3.0, 7.861046550980019]}, "main_interval": "credible", "notes": [], "prevalence": {"value": 0.075, "interval": [0.075, 0.2720865035732164]}, "missed": {"value": 0.0, "interval": [0.0, 7.883460142928655]}, "completeness": {"value": 1.0, "interval": [0.2756476304963729, 1.0]}, "failed": false}}, {"date": "2021-12-31", "recorded": 6, "cells": {"n15": 7, "n2": 3, "n4": 3, "n6": 0, "n37": 27, "discordant": 1, "n1": 0, "n3": 0, "false_negatives": 0}, "result": {"estimator": "five-cell-fpc1", "estimate": 6.0, "se": 2.994134891750871, "intervals": {"credible": [6.0, 14.96430907186344], "exact": [6.0, 18.0], "wald": [6.0, 11.868396552686441]}, "main_interval": "credible", "notes": [], "prevalence": {"value": 0.15, "interval": [0.15, 0.374107726796586]}, "missed": {"value": 0.0, "interval": [0.0, 8.96430907186344]}, "completeness": {"value": 1.0, "interval": [0.40095402809351666, 1.0]}, "failed": false}}, {"date": "2022-05-01", "recorded": 6, "cells": {"n15": 7, "n2": 3, "n4": 3, "n6": 0, "n37": 27, "discordant": 1, "n1": 2, "n3": 2, "false_negatives": 0}, "result": {"estimator": "five-cell-fpc1", "estimate": 6.0, "se": 2.994134891750871, "intervals": {"credible": [6.0, 14.96430907186344], "exact": [6.0, 18.0], "wald": [6.0, 11.868396552686441]}, "main_interval": "credible", "notes": [], "prevalence": {"value": 0.15, "interval": [0.15, 0.374107726796586]}, "missed": {"value": 0.0, "interval": [0.0, 8.96430907186344]}, "completeness": {"value": 1.0, "interval": [0.40095402809351666, 1.0]}, "failed": false}}, {"date": "2022-12-31", "recorded": 7, "cells": null, "result": null}], "earlier_anchors": [{"linkage": {"basis": {"cohort": "study", "roster": 1, "newer_roster": null, "anchor": {"id": 1, "name": "first", "through": "2021-05-01", "strata": ["hospital"], "seed": null, "imports": [3]}, "streams": [{"name": "lab", "imports": [2], "negatives_final": true}, {"name": "reviews", "imports": [5], "negatives_final": false}], "as_of": "2021-05-01", "by": null, "matching": 0}, "table": {"strata": [{"cells": {"n15": 3, "n2": 1, "n4": 3, "n6": 1, "n37": 12, "discordant": 0, "n1": 1, "n3": 1, "false_negatives": 0}, "values": {"hospital": "A"}, "histories": [{"flagged_by": [false, false], "anchor": "negative", "members": 3}, {"flagged_by": [false, false], "anchor": "positive", "members": 1}, {"flagged_by": [false, false], "anchor": "unsampled", "members": 12}, {"flagged_by": [false, true], "anchor": "unsampled", "members": 1}, {"flagged_by": [true, false], "anchor": "positive", "members": 1}, {"flagged_by": [true, false], "anchor": "unsampled", "members": 1}, {"flagged_by": [true, true], "anchor": "unsampled", "members": 1}]}, {"cells": {"n15": 2, "n2": 0, "n4": 0, "n6": 1, "n37": 11, "discordant": 0, "n1": 1, "n3": 1, "false_negatives": 0}, "values": {"hospital": "B"}, "histories": [{"flagged_by": [false, false], "anchor": "negative", "members": 2}, {"flagged_by": [false, false], "anchor": "positive", "members": 1}, {"flagged_by": [false, false], "anchor": "unsampled", "members": 11}]}, {"cells": {"n15": 0, "n2": 1, "n4": 0, "n6": 0, "n37": 5, "discordant": 0, "n1": 0, "n3": 0, "false_negatives": 0}, "values": {"hospital": "C"}, "histories": [{"flagged_by": [false, false], "anchor": "unsampled", "members": 5}, {"flagged_by": [true, false], "anchor": "positive", "members": 1}]}], "streams": ["lab", "reviews"]}, "groups": [], "streams": [{"name": "lab", "cases": 4, "only": 3, "records": 10, "unmatched": 0, "not_yet_matched": 0, "awaiting_review": 0}, {"name": "reviews", "cases": 2, "only": 1, "records": 11, "unmatched": 0, "not_yet_matched": 0, "awaiting_review": 0}], "nonresponse": 1, "cautions": [{"code": "nonresponse", "title": "Some sampled members have no result", "finding": "There is no result for 1 of 10 sampled members.", "advice": "They are treated as not sampled, which is sound only if they resemble the others. Complete their review if you can.", "serious": true}]}, "result": {"estimator": "five-cell-fpc1", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["Stratum \"C\": The anchor has no result for any member whom the streams did not flag.", "The number of cases is between 7 and 35."], "prevalence": null, "missed": null, "completeness": null, "failed": false}}], "change": {"run": 1, "created_at": "2026-12-19T21:48:48Z", "anchor": "first", "as_of": "2021-05-01", "cells": {"n15": 5, "n2": 2, "n4": 2, "n6": 2, "n37": 29, "discordant": 0, "n1": 2, "n3": 2, "false_negatives": 0}, "result": {"estimator": "five-cell-fpc1", "estimate": null, "se": null, "intervals": {}, "main_interval": null, "notes": ["Stratum \"C\": The anchor has no result for any member whom the streams did not flag.", "The number of cases is between 6 and 35."], "prevalence": null, "missed": null, "completeness": null, "failed": false}, "added": [{"id": 4, "kind": "anchor", "cohort": "study", "name": "second", "file_name": "second.csv", "sha256": "87887f02da2db1691f9c01765cd4d90cbd6d07b6af314ab78ce4716e9a97afde", "created_at": "2026-12-19T21:48:49Z", "user": "registrar", "counts": {"members": 0, "positive": 3, "negative": 7, "unknown": 1, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": ["This made a new anchor, beside first.", "The anchor now has results for 10 of its 11 members."], "state": "active"}, {"id": 5, "kind": "stream", "cohort": "study", "name": "reviews", "file_name": "second.csv", "sha256": "87887f02da2db1691f9c01765cd4d90cbd6d07b6af314ab78ce4716e9a97afde", "created_at": "2026-12-19T21:48:51Z", "user": "registrar", "counts": {"members": 0, "positive": 3, "negative": 7, "unknown": 1, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": ["The same file is also import 4, of anchor \"second\"."], "state": "active"}], "removed": [{"id": 3, "kind": "anchor", "cohort": "study", "name": "first", "file_name": "first.csv", "sha256": "f7cdff155d9d6fcf79bfa2c291f82a1c9de11bb506401ab33f10b22f9294b363", "created_at": "2026-12-19T21:48:47Z", "user": "registrar", "counts": {"members": 0, "positive": 4, "negative": 5, "unknown": 1, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": ["The anchor now has results for 9 of its 10 members."], "state": "active"}], "links_changed": false}, "imports": [{"id": 1, "kind": "roster", "cohort": "study", "name": "study", "file_name": "roster.csv", "sha256": "5f1d18a9b88e09e11ddf7bb0445a200930ac1180715175b7adfbc844c45525db", "created_at": "2026-12-19T21:48:46Z", "user": "registrar", "counts": {"members": 40, "positive": 0, "negative": 0, "unknown": 0, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": [], "state": "active"}, {"id": 2, "kind": "stream", "cohort": "study", "name": "lab", "file_name": "lab.csv", "sha256": "a30388202eef193626798f0186aa7ed3b5cc4f68c36901b8263603561ae801e3", "created_at": "2026-12-19T21:48:47Z", "user": "registrar", "counts": {"members": 0, "positive": 6, "negative": 4, "unknown": 0, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": true, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": [], "state": "active"}, {"id": 3, "kind": "anchor", "cohort": "study", "name": "first", "file_name": "first.csv", "sha256": "f7cdff155d9d6fcf79bfa2c291f82a1c9de11bb506401ab33f10b22f9294b363", "created_at": "2026-12-19T21:48:47Z", "user": "registrar", "counts": {"members": 0, "positive": 4, "negative": 5, "unknown": 1, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": ["The anchor now has results for 9 of its 10 members."], "state": "active"}, {"id": 4, "kind": "anchor", "cohort": "study", "name": "second", "file_name": "second.csv", "sha256": "87887f02da2db1691f9c01765cd4d90cbd6d07b6af314ab78ce4716e9a97afde", "created_at": "2026-12-19T21:48:49Z", "user": "registrar", "counts": {"members": 0, "positive": 3, "negative": 7, "unknown": 1, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": ["This made a new anchor, beside first.", "The anchor now has results for 10 of its 11 members."], "state": "active"}, {"id": 5, "kind": "stream", "cohort": "study", "name": "reviews", "file_name": "second.csv", "sha256": "87887f02da2db1691f9c01765cd4d90cbd6d07b6af314ab78ce4716e9a97afde", "created_at": "2026-12-19T21:48:51Z", "user": "registrar", "counts": {"members": 0, "positive": 3, "negative": 7, "unknown": 1, "unmatched": 0, "skipped": 0}, "mapping": {"id_column": null, "result_column": null, "date_column": null, "no_date": false, "positive": [], "negative": [], "unknown": [], "all_positive": false, "negatives_final": false, "complete_column": null, "date_format": null, "sheet": null, "zip_member": null, "encoding": null, "preset": null, "where": {}, "pad_ids": null, "keep": [], "link_on": [], "no_id": false, "columns": {}, "inherited": []}, "notes": ["The same file is also import 4, of anchor \"second\"."], "state": "active"}], "plugins": [{"name": "five-cell-fpc1", "distribution": "surveil-crc", "version": "1.0.0", "description": "Streams and anchor together, for this cohort (recommended)", "citation": "Doerfler, Mao, Ge, Zhang, Lash, Ward, Waller and Lyles, \"Refining capture-recapture methods to estimate case counts in a finite population setting\"", "error": null, "options": {}}], "versions": {"surveil": "1.0.0", "python": "3.11.7", "numpy": "2.4.6", "scipy": "1.17.1"}}');
CREATE TABLE streams (
	id INTEGER NOT NULL, 
	cohort_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	CONSTRAINT pk_streams PRIMARY KEY (id), 
	CONSTRAINT uq_streams_cohort_id_name UNIQUE (cohort_id, name), 
	CONSTRAINT fk_streams_cohort_id FOREIGN KEY(cohort_id) REFERENCES cohorts (id)
);
INSERT INTO "streams" VALUES(1,1,'lab');
INSERT INTO "streams" VALUES(2,1,'reviews');
CREATE TABLE surveil_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT surveil_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "surveil_version" VALUES('0001');
CREATE UNIQUE INDEX uq_links_current ON links (import_id, "row") WHERE superseded_by IS NULL;
CREATE UNIQUE INDEX uq_anchors_name ON anchors (cohort_id, name) WHERE withdrawn_at IS NULL;
COMMIT;

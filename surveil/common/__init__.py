"""What every layer uses: errors, messages, options, text, files and progress."""

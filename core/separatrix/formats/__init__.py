"""Files for other tools: study files in; JSON, CSV and figures out."""

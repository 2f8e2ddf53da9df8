"""Rules in the user's words, such as `count per club <= 3`. They are parsed, never evaluated as code."""

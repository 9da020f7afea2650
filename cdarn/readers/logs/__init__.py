"""Event logs: from rows to events.

`events` holds `read_events`, and gathers the caller's choices in `options`. `interpret` then takes
the rows through four steps:

1. `plan` judges from the first rows which columns to read. `time_columns` finds every time that
   the names offer, and `chosen_time` makes out the one that the caller gave.
2. Once the columns are read, `time_choice` picks among those times by their values.
3. `cells` spreads out lists of times, `date_parts` adds up the parts of a time, and `event_times`
   parses the starts and the ends, with the durations and open ends of `intervals`.
4. `switches` pairs the rows that make a tie with those that end it.

A bad row raises `BadRows` in step 3, which is tried again without it if the caller allows.
"""

"""Columns, calendars, intervals and ids: the right reading, or a word about the doubt."""

# The tables of files are easiest to scan with a file to a line.
# ruff: noqa: E501

import re
import warnings

import dateutil.tz
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cdarn

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
from_events = cdarn.TemporalNetwork.from_events


def on(net):
    """Each link, as "a-b", with the snapshots in which it is on."""
    links = zip(net.backbone.edges, net.states.T, strict=True)
    return {f"{u}-{v}": np.flatnonzero(states).tolist() for (u, v), states in links}


def check(read, lines, resolution, options, expected, says=None):
    with warnings.catch_warnings(record=True, action="always") as caught:
        net = read(lines.replace("|", "\n") + "\n", resolution, **options)
    said = [str(warning.message) for warning in caught]
    assert on(net) == expected
    assert net.source["warnings"] == said
    assert re.search(says or "^$", " ".join(said)), said
    assert {warning.filename for warning in caught} <= {read.__code__.co_filename}
    return net


# Invented rows in the layouts of well-known sources.
SOURCES = {
    "SocioPatterns": ("20 7 9 A B|40 7 9 A B|80 9 11 B B", "20s", {}, {"7-9": [0, 1], "9-11": [3]}),
    "SNAP": ("# SRC DST UNIXTS|1 2 1082040961|3 4 1082155839", "1d", {}, {"1-2": [0], "3-4": [1]}),
    "SNAP, signed": ("6,2,4,1289241911.7|6,5,-1,1289341941.5", "1d", {}, {"2-6": [0], "5-6": [1]}),
    "SNAP, Reddit": (
        "SOURCE_SUBREDDIT\tTARGET_SUBREDDIT\tPOST_ID\tTIMESTAMP\tLINK_SENTIMENT\tPROPERTIES|"
        "a\tb\t1u4\t2013-12-31 16:39:58\t1\t3.0,2.0|b\tc\t1u5\t2014-01-02 18:18:37\t-1\t1.0,0.5",
        "1d", {}, {"a-b": [0], "b-c": [2]},
    ),
    "KONECT": ("% sym positive|% 2 3 3|1 2 1 5|2 3 2 6", 1, {}, {"1-2": [0], "2-3": [1]}),
    "KONECT, dynamic": (
        "% asym dynamic|1 2 +1 10|2 3 +1 11|1 2 -1 12|2 3 -1 14", 1, {},
        {"1-2": [0, 1], "2-3": [1, 2, 3]},
    ),
    "KONECT, bipartite": (
        "% bip unweighted|1 1 1 5|1 2 1 6", 1, {},
        {"source:1-target:1": [0], "source:1-target:2": [1]}, "bipartite",
    ),
    "ONE": ("0 CONN 0 1 up|1 CONN 1 2 up|2 CONN 1 0 down|3 CONN 1 2 down", 1, {}, {"0-1": [0, 1], "1-2": [1, 2]}),
    "networkDynamic": (
        '"","onset","terminus","tail","head","onset.censored","terminus.censored","duration"|'
        '"1",-Inf,2,1,2,TRUE,FALSE,2|"2",0,1,2,3,FALSE,FALSE,1|"3",3,Inf,2,3,FALSE,TRUE,1|'
        '"4",1,1,1,3,FALSE,FALSE,0',
        1, {}, {"1-2": [0, 1], "1-3": [1], "2-3": [0, 3]},
    ),
    "R's write.table": ('"from" "to" "time"|"1" 5 6 0|"2" 6 7 1', 1, {}, {"5-6": [0], "6-7": [1]}),
    "Gephi, intervals": (
        'Source;Target;Time Interval|a;b;"<[1.0, 3.0); [4.0, 4.0]>"|b;c;<[2.0, Infinity]>', 1, {},
        {"a-b": [0, 1, 3], "b-c": [1, 2, 3]},
    ),
    "Gephi, timestamps": (
        'Source,Target,Id,timeset|a,b,0,"<[1, 4]>"|b,c,1,"<[1, 2, 3]>"', 1, {},
        {"a-b": [0, 3], "b-c": [0, 1, 2]},
    ),
    "Citi Bike": (
        "ride_id,rideable_type,started_at,ended_at,start_station_name,start_station_id,"
        "end_station_name,end_station_id,start_lat,start_lng,end_lat,end_lng,member_casual|"
        "A1,classic,2024-01-01 08:00:00.123,2024-01-01 08:40:00.5,X,S1,Y,S2,40.1,-74,40.2,-74,m|"
        "A2,classic,2024-01-01 09:10:00.001,2024-01-01 09:15:00.2,Y,S2,Z,S3,40.1,-74,40.2,-74,m",
        "30min", {}, {"S1-S2": [0, 1], "S2-S3": [2]},
    ),
    "Citi Bike, older": (
        "tripduration,starttime,stoptime,start station id,start station name,end station id,"
        "end station name,bikeid,birth year|2400,12/14/2014 08:00:00,12/14/2014 08:40:00,1,X,2,Y,9,1980|"
        "300,12/14/2014 09:10:00,12/14/2014 09:15:00,2,Y,3,Z,9,1960",
        "30min", {}, {"1-2": [0, 1], "2-3": [2]},
    ),
    "taxis": (
        "VendorID,tpep_pickup_datetime,tpep_dropoff_datetime,PULocationID,DOLocationID,total_amount|"
        "1,2024-01-01 00:00:00,2024-01-01 00:35:00,4,5,9.5|2,2024-01-01 01:00:00,2024-01-01 01:05:00,5,6,7",
        "30min", {}, {"4-5": [0, 1], "5-6": [2]},
    ),
    "TGB, flights": ("day,src,dst,callsign|2019-01-01,A,B,x|2019-01-03,B,C,y", "1d", {}, {"A-B": [0], "B-C": [2]}),
    "packets": (
        "ts,src_ip,src_port,dst_ip,dst_port|0,10.0.10.11,5,10.0.10.12,80|1,10.0.10.11,6,10.0.10.12,80",
        1, {}, {"10.0.10.11-10.0.10.12": [0, 1]},
    ),
    "German names": ("Datum;Uhrzeit;Von;An|01.02.2024;09:00;a;b|01.02.2024;10:00;a;b", "1h", {}, {"a-b": [0, 1]}),
}  # fmt: skip

TIMES = {
    "a date beside a finer time": (
        "u,v,date,created_utc|a,b,2024-05-14,1715677200|a,b,2024-05-14,1715684400", "1h", {},
        {"a-b": [0, 2]}, "from 'created_utc'",
    ),
    "a date that is fine enough": (
        "u,v,date,created_utc|a,b,2024-05-14,1715727600|a,b,2024-05-15,1715734800", "1d", {},
        {"a-b": [0, 1]},
    ),
    "an ambiguous date beside Unix time": (
        "t,i,j,DateTime|1714554000,a,b,01/05/2024 09:00|1714554040,a,b,01/05/2024 09:00", "20s", {},
        {"a-b": [0, 2]}, "from 't'",
    ),
    "coarser columns beside the time": (
        "u,v,timestamp,year,day|a,b,1715677200,2024,14|a,b,1715684400,2024,14", "1h", {}, {"a-b": [0, 2]},
    ),
    "two different times": (
        "u,v,sent,received_at|a,b,2024-05-14,2024-06-30|a,b,2024-05-16,2024-05-20", "1d", {},
        {"a-b": [0, 2]}, "'received_at' tells another time",
    ),
    "seconds that restart each day": (
        "day,time,u,v|1,3600,a,b|1,7200,a,b|2,3600,a,b", "1h", {}, {"a-b": [0, 1, 24]}, "starts again",
    ),
    "a date and 0930": (
        "date,time,u,v|2024-05-14,0930,a,b|2024-05-14,1030,a,b|2024-05-15,0930,a,b", "1h", {},
        {"a-b": [0, 1, 24]}, "starts again",
    ),
    "a day and a time of day": ("day,time,u,v|1,09:00,a,b|2,08:00,a,b", "1h", {}, {"a-b": [0, 23]}),
    "a day and an hour": ("day,hour,u,v|1,9,a,b|1,10,a,b|2,8,a,b", "1h", {}, {"a-b": [0, 1, 23]}),
    "a date and an hour": (
        "date,hour,u,v|2024-05-14,9,a,b|2024-05-15,8,a,b", "1h", {}, {"a-b": [0, 23]},
    ),
    "yyyymmdd and a time of day": (
        "date,time,u,v|20240131,11:00 PM,a,b|20240201,1:00 AM,a,b", "1h", {}, {"a-b": [0, 2]},
    ),
    "five parts": (
        "Year,Month,Day,Hour,Minute,u,v|2023,12,31,23,30,a,b|2024,1,1,0,30,a,b", "30min", {}, {"a-b": [0, 2]},
    ),
    "three parts and a time": (
        "year,month,day,time,u,v|2023,12,31,23:30,a,b|2024,1,1,00:30,a,b", "30min", {}, {"a-b": [0, 2]},
    ),
    "names of months": ("year,month,u,v|2023,December,a,b|2024,Feb,a,b", "1 month", {}, {"a-b": [0, 2]}),
    "year and week": ("year,week,u,v|2020,52,a,b|2021,1,a,b", "1 week", {}, {"a-b": [0, 2]}),
    "year and quarter": ("year,quarter,u,v|2020,4,a,b|2021,2,a,b", "1 quarter", {}, {"a-b": [0, 2]}),
    "chosen parts": ("a,b,2023,12,31|a,b,2024,1,2", "1d", {"time": [2, 3, 4]}, {"a-b": [0, 2]}),
    "2023Q4": ("u,v,t|a,b,2023Q4|a,b,2024-Q2", "quarter", {}, {"a-b": [0, 2]}),
    "2020-W52": ("u,v,t|a,b,2020-W52|a,b,2021-W01", "1w", {}, {"a-b": [0, 2]}),
    "Dec 2023": ("u,v,t|a,b,Dec 2023|a,b,February 2024", "1 month", {}, {"a-b": [0, 2]}),
    "12/2023": ("u,v,t|a,b,12/2023|a,b,2/2024", "1 month", {}, {"a-b": [0, 2]}),
    "yyyymmdd": ("u,v,t|a,b,20240229|a,b,20240302", "1d", {"start": 20240228}, {"a-b": [1, 3]}),
    "yyyymmddhh": ("u,v,t|a,b,2024022923|a,b,2024030101", "1h", {}, {"a-b": [0, 2]}),
    "yyyymm as a number": ("u,v,t|a,b,202312|a,b,202401", 1, {}, {"a-b": [0, 89]}, "look like dates"),
    "the unit in the name": ("u,v,Time (min)|a,b,0|a,b,120", "1h", {}, {"a-b": [0, 2]}),
    "days by name": ("u,v,day|a,b,1|a,b,15", "1 week", {}, {"a-b": [0, 2]}),
    "a spreadsheet's days": ("u,v,t|a,b,45361.4048611111|a,b,45361.4465277777", "1h", {"unit": "d", "start": "2024-03-10 09:43"}, {"a-b": [0, 1]}),
    "frames as seconds": ("u,v,frame|a,b,0|a,b,120", "1min", {}, {"a-b": [0, 2]}, "unit="),
    "days of a timedelta": ('u,v,t|a,b,0:00:00|a,b,"2 days, 1:00:00"|a,b,3 days', "1d", {}, {"a-b": [0, 2, 3]}),
    "a calendar month": ("u,v,t|a,b,2024-01-31|a,b,2024-02-01", "1 month", {}, {"a-b": [0, 1]}),
    "a calendar quarter": ("u,v,t|a,b,2024-03-31|a,b,2024-04-01", "3 months", {}, {"a-b": [0, 1]}),
    "months from a start": (
        "u,v,t|a,b,2024-02-28|a,b,2024-02-29|a,b,2024-03-30", "1 month",
        {"start": "2024-01-31", "stop": "2024-03-31"}, {"a-b": [0, 1]},
    ),
    "offsets of one place": (
        "u,v,t|a,b,2024-03-30 00:00:00+01:00|a,b,2024-03-31 00:00:00+01:00|a,b,2024-04-01 00:00:00+02:00",
        "1d", {}, {"a-b": [0, 1, 2]},
    ),
    "an hour that comes twice": (
        "u,v,t|a,b,2024-10-26 00:00|a,b,2024-10-27 02:30|a,b,2024-10-27 23:30", "1d", {"timezone": "Europe/Rome"},
        {"a-b": [0, 1]},
    ),
    "a day with no midnight": (
        "u,v,t|a,b,2018-11-03|a,b,2018-11-04|a,b,2018-11-05", "1d", {"timezone": "America/Sao_Paulo"},
        {"a-b": [0, 1, 2]},
    ),
    "weekly rows read by the day": (
        "u,v,day|" + "|".join(f"a,b,{7 * k}" for k in range(12)), "1d", {},
        {"a-b": list(range(0, 84, 7))}, "every 7 snapshots",
    ),
    "a weight of 1 after the time": ("1 2 5 1|2 3 7 1|1 3 6 1", 1, {}, {"1-2": [0], "1-3": [1], "2-3": [2]}),
}  # fmt: skip

INTERVALS = {
    "start_date and end_date": (
        "u,v,start_date,end_date|a,b,2024-05-01,2024-05-02|b,c,2024-05-02,NA|a,c,2024-05-03,9999-12-31",
        "1d", {"stop": "2024-05-05"}, {"a-b": [0, 1], "a-c": [2, 3], "b-c": [1, 2, 3]},
    ),
    "a date for each end": (
        "u,v,Start Date,Start Time,End Date,End Time|a,b,2024-05-01,23:00,2024-05-02,01:00", "1h", {},
        {"a-b": [0, 1, 2]},
    ),
    "one date for both": ("u,v,date,start,end|a,b,2024-05-01,09:00,10:30", "1h", {}, {"a-b": [0, 1]}),
    "onset with its end included": ("onset,terminus,tail,head|0,1,a,b", 1, {"closed": "both"}, {"a-b": [0, 1]}),
    "decimals": ("u,v,start,end|a,b,0,0.3|b,c,0.3,0.6", 0.1, {"closed": "left"}, {"a-b": [0, 1, 2], "b-c": [3, 4, 5]}),
    "months": ("u,v,start,end|a,b,2024-01-01,2024-03-01", "1 month", {"closed": "left"}, {"a-b": [0, 1]}),
    "seconds after a date": ("u,v,t,len|a,b,2024-05-01 09:00,3600", "30min", {"duration": "len"}, {"a-b": [0, 1, 2]}),
    "minutes by name": ("u,v,t,len_min|a,b,1715677200,59", "30min", {"duration": "len_min"}, {"a-b": [0, 1]}),
    "a duration on the clock": ("u,v,t,d|a,b,2024-05-01 09:00,00:45:00", "30min", {"duration": 3}, {"a-b": [0, 1]}),
    "days after yyyymmdd": ("u,v,t,d|a,b,20240131,1|b,c,20240201,0", "1d", {"duration": "d", "unit": "d"}, {"a-b": [0, 1], "b-c": [1]}),
    "days or seconds": ("u,v,t,d|a,b,2024-01-31,1|b,c,2024-02-01,0", "1d", {"duration": "d"}, {"a-b": [0], "b-c": [1]}, "unit="),
    "one duration": ("u,v,t|a,b,0|a,b,60", "10s", {"duration": "20s", "closed": "left"}, {"a-b": [0, 1, 6, 7]}),
    "up and down": (
        "t,u,v,state|0,a,b,up|1,b,c,up|2,b,a,down|3,a,b,up", 1, {}, {"a-b": [0, 1, 3], "b-c": [1, 2, 3]},
    ),
    "off before on": ("a b - 2|b c + 0|b c - 3", 1, {"end": 2}, {"a-b": [0, 1], "b-c": [0, 1, 2]}),
    "signs": ("a b + 0|b c - 1|a c - 2", 1, {}, {"a-b": [0], "a-c": [2], "b-c": [1]}, "instant"),
    "a column called sign": ("u,v,sign,t|a,b,+,0|a,b,-,2", 1, {}, {"a-b": [0, 2]}),
    "no ends at all": ("u,v,start,end|a,b,0,|b,c,1,", 1, {}, {"a-b": [0, 1], "b-c": [1]}, "end=False"),
    "a lost end": (
        "u,v,start,end|a,c,0,|" + "|".join(f"a,b,{k},{k}" for k in range(12)), 1, {},
        {"a-b": list(range(12)), "a-c": list(range(12))}, "line 2 has no end",
    ),
}  # fmt: skip

IDS = {
    "markers left out": ("u,v,t|4,-1,0|4,5,1|5,-2,2|5,6,3|6,7,3", 1, {"skip_bad": True}, {"4-5": [0], "5-6": [2], "6-7": [2]}, "Skipped 2"),
    "unknown": ("u,v,t|a,b,0|a,unknown,1", 1, {}, {"a-b": [0], "a-unknown": [1]}, "line 3.*'unknown'"),
    "R's NA": ("u,v,t|Ann,Bob,0|Ann,NA,1", 1, {}, {"Ann-Bob": [0], "Ann-NA": [1]}, "'NA'"),
    "two apostrophes": ("u,v,t|O'Neil,Bo,0|O’Neil,Bo,1", 1, {}, {"Bo-O'Neil": [0], "Bo-O’Neil": [1]}, "punctuation"),
    "several recipients": ('u,v,t|a,b,0|a,"b; c",1|c,a,1', 1, {}, {"a-b": [0], "a-b; c": [1], "a-c": [1]}, "lists of nodes"),
    "a comma in a name": ('u,v,t|Paris,"Paris, Texas",0|Paris,Rome,1', 1, {}, {"Paris-Paris, Texas": [0], "Paris-Rome": [1]}),
    "Namibia": ("u,v,t|ZA,BW,0|ZA,NA,1", 1, {}, {"BW-ZA": [0], "NA-ZA": [1]}),
    "signed ids": ("u,v,t|-1,-2,0|-3,4,1", 1, {}, {"-3-4": [1], "-2--1": [0]}),
    "zero weights left out": ("u,v,t,n|a,b,0,1|a,b,1,0.0|a,b,2,2", 1, {"weight": "n"}, {"a-b": [0, 2]}),
    "zero weights kept": ("u,v,t,w|a,b,0,1|a,b,1,0", 1, {"weight": False}, {"a-b": [0, 1]}),
    "zero weights with no header": ("1 2 1 1715677200|1 2 0 1715677201", 1, {}, {"1-2": [0, 1]}, "weight=2"),
    "users and targets": ("USERID,TARGETID,TIMESTAMP|0,1,0|1,2,1", 1, {}, {"0-1": [0], "1-2": [1]}, "bipartite="),
    "users and items apart": ("user_id,item_id,t|0,2,0|1,2,1", 1, {}, {"0-2": [0], "1-2": [1]}),
    "users and items as one": ("user_id,item_id,t|0,1,0|1,2,1", 1, {"bipartite": False}, {"0-1": [0], "1-2": [1]}),
    "one unusual name": ("source,t,friend|a,0,b|b,1,a", 1, {}, {"a-b": [0, 1]}),
    "the target first": ("toUser,fromUser,t|a,b,0|a,b,1", 1, {"directed": True}, {"b-a": [0, 1]}),
    "bad rows of every kind": (
        "u,v,start,end|a,b,0,0|a,,1,1|a,b,soon,2|a,b,3,2|a,b,4,4,4|a,b,,5|a,b,6,6|a,b,7,x|a,b,8,8", 1,
        {"skip_bad": True}, {"a-b": [0, 6, 8]}, "Skipped 6 bad rows",
    ),
}  # fmt: skip

PARTS = {
    "minutes past 60": ("u,v,minute,second|a,b,89,50|a,b,90,20", "10s", {}, {"a-b": [0, 3]}),
    "parts in any order": ("u,v,Sec,Min|a,b,50,0|a,b,20,1", "10s", {"time": ["Sec", "Min"]}, {"a-b": [0, 3]}),
    "plurals": ("u,v,minutes,seconds|a,b,0,50|a,b,1,20", "10s", {}, {"a-b": [0, 3]}),
    "parts with a prefix": ("u,v,game_min,game_sec|a,b,0,50|a,b,1,20", "10s", {}, {"a-b": [0, 3]}),
    "hours and minutes": ("u,v,hour,minute|a,b,9,50|a,b,10,20", "10min", {}, {"a-b": [0, 3]}),
    "letters": ("u,v,h,m,s|a,b,0,59,50|a,b,1,0,20", "10s", {"time": ["h", "m", "s"]}, {"a-b": [0, 3]}),
    "milliseconds": ("u,v,second,ms|a,b,1,900|a,b,2,200", "100ms", {"time": ["second", "ms"]}, {"a-b": [0, 3]}),
    "milliseconds after a clock": (
        "u,v,date,time,ms|a,b,2024-01-01,09:00:00,900|a,b,2024-01-01,09:00:01,200", "100ms",
        {"time": ["date", "time", "ms"]}, {"a-b": [0, 3]},
    ),
    "Unix seconds and microseconds": (
        "u,v,ts_sec,ts_usec|a,b,1715677200,900000|a,b,1715677201,200000", "100ms", {"time": ["ts_sec", "ts_usec"]}, {"a-b": [0, 3]},
    ),
    "seconds that run on": ("u,v,minute,second|a,b,0,50|a,b,1,80|a,b,2,120", "10s", {}, {"a-b": [0, 3, 7]}),
    "the minute of a day": ("u,v,day,minute|a,b,1,1430|a,b,2,20", "10min", {"time": ["day", "minute"]}, {"a-b": [0, 3]}),
    "hour_of_day": ("u,v,date,hour_of_day|a,b,2024-01-01,23|a,b,2024-01-02,2", "1h", {}, {"a-b": [0, 3]}),
    "a minimum": ("u,v,date,min,max|a,b,2024-01-01,900,999|a,b,2024-01-02,2,5", "12h", {}, {"a-b": [0, 2]}),
    "no year": ("u,v,month,day|a,b,3,1|a,b,4,2", "1d", {}, {"a-b": [0, 32]}, "no year"),
    "no year, but a leap day": ("u,v,month,day|a,b,Feb,29|a,b,Mar,2", "1d", {"time": ["month", "day"]}, {"a-b": [0, 2]}, "no year"),
    "one month, by the hour": ("u,v,month,day,hour|a,b,3,30,23|a,b,3,31,1", "1h", {}, {"a-b": [0, 2]}),
    "the hour of a week": ("u,v,week,hour|a,b,1,167|a,b,2,1", "1h", {"time": ["week", "hour"]}, {"a-b": [0, 2]}),
    "past 24:00": ("u,v,date,time|a,b,2024-01-01,23:00|a,b,2024-01-01,25:00", "1h", {}, {"a-b": [0, 2]}),
    "0930 under another name": (
        "FL_DATE,ORIGIN,DEST,CRS_DEP_TIME|2013-01-01,A,B,2300|2013-01-02,A,B,0100", "1h", {}, {"A-B": [0, 2]}, "starts again",
    ),
    "0930 that days do not need": ("FL_DATE,ORIGIN,DEST,CRS_DEP_TIME|2013-01-01,A,B,2300|2013-01-02,A,B,0100", "1d", {}, {"A-B": [0, 1]}),
    "a second author": ("second_author,u,v,year|1,a,b,2001|3,a,b,2003", "1 year", {}, {"a-b": [0, 2]}),
    "one month": ("u,v,month,day|a,b,3,1|a,b,3,3", 1, {}, {"a-b": [0, 2]}),
    "the day of a year": ("u,v,year,day_of_year|a,b,2023,365|a,b,2024,2", "1d", {}, {"a-b": [0, 2]}),
    "the day of a week": ("u,v,year,week,day|a,b,2020,53,7|a,b,2021,1,2", "1d", {"time": ["year", "week", "day"]}, {"a-b": [0, 2]}),
    "weeks and weekdays": ("u,v,week,weekday|a,b,1,Sunday|a,b,2,Tuesday", "1d", {}, {"a-b": [0, 2]}),
    "a weekday beside the date": ("u,v,Year,Month,DayofMonth,DayOfWeek|a,b,2024,1,31,3|a,b,2024,2,2,5", "1d", {}, {"a-b": [0, 2]}),
    "parts in German": ("u,v,Jahr,Monat,Tag|a,b,2024,1,31|a,b,2024,2,2", "1d", {"time": ["Jahr", "Monat", "Tag"]}, {"a-b": [0, 2]}),
    "a year and something": ("u,v,Jahr,Monat|a,b,2023,12|a,b,2024,2", "1 month", {"time": ["Jahr", "Monat"]}, {"a-b": [0, 2]}, "'Monat' as the month"),
    "two bare numbers": ("a,b,1,23|a,b,2,1", "1h", {"time": [2, 3]}, {"a-b": [0, 2]}, "2 as the day"),
    "an expiry beside the time": (
        "u,v,timestamp,exp_year,exp_month|a,b,2024-01-01,2027,3|a,b,2024-01-03,2025,1", "1d", {}, {"a-b": [0, 2]},
    ),
    "thirds of a day": (
        "u,v,date,time|a,b,2024-01-01,0|a,b,2024-01-01,0.3333|a,b,2024-01-01,0.6667", "8h", {"time": ["date", "time"]}, {"a-b": [0, 1, 2]},
    ),
    "a spreadsheet's day and fraction": ("u,v,date,time|a,b,45352,0.25|a,b,45353,0.5", "6h", {}, {"a-b": [0, 5]}, "starts again"),
    "a fraction under another name": (
        "u,v,date,call_time|a,b,2024-01-01,0.25|a,b,2024-01-02,0.5", "6h", {}, {"a-b": [0, 5]}, "'call_time' starts again",
    ),
    "an id with a time in its name": ("round_trip_id,u,v,year|9,a,b,2001|3,a,b,2003", "1 year", {}, {"a-b": [0, 2]}),
    "an id beside foreign dates": ("time_card_no,u,v,Datum|9,a,b,2024-01-01|3,a,b,2024-01-03", "1d", {}, {"a-b": [0, 2]}),
    "a second node": ("first_id,second_id,week_id|1,2,0|1,2,14", "1 week", {"source": 0, "target": 1}, {"1-2": [0, 14]}),
}  # fmt: skip

HALVES = "half,clock,u,v|1,0,a,b|1,2,a,b|2,0,a,c|2,1,a,c"
PERIODS = {
    "halves overlaid": (HALVES.replace("clock", "time"), 1, {}, {"a-b": [0, 2], "a-c": [0, 1]}, r"time=\['half', 'time'\]"),
    "halves in turn": (HALVES, 1, {"time": ["half", "clock"]}, {"a-b": [0, 2], "a-c": [3, 4]}),
    "the half last": (HALVES, "1s", {"time": ["clock", "half"]}, {"a-b": [0, 2], "a-c": [3, 4]}),
    "seconds of a period": ("period,second,u,v|1,0,a,b|1,2,a,b|2,0,a,c|2,1,a,c", "1s", {}, {"a-b": [0, 2], "a-c": [0, 1]}, "^The clock starts again"),
    "periods out of order": ("matchPeriod,t,u,v|Q10,0,a,c|Q9,1,a,b|Q9,0,a,b", 1, {"time": ["matchPeriod", "t"]}, {"a-b": [0, 1], "a-c": [2]}),
    "sessions by name": ("when,t,u,v|morning,5,a,b|evening,5,a,c", 1, {"time": [0, "t"]}, {"a-b": [0], "a-c": [1]}),
    "a quarter of a match": ("quarter,minute,second,u,v|1,0,0,a,b|1,0,20,a,b|2,0,0,a,c", "20s", {"time": [0, 1, 2]}, {"a-b": [0, 1], "a-c": [2]}),
    "stoppage time": (
        "period,minute,second,u,v|1,40,0,a,b|1,47,0,a,b|2,45,0,a,c|2,46,0,a,c", "1min", {"time": ["period", "minute", "second"]},
        {"a-b": [0, 7], "a-c": [8, 9]},
    ),
    "stoppage time overlaid": ("period,minute,u,v|1,40,a,b|1,47,a,b|2,45,a,c", "1min", {}, {"a-b": [0, 7], "a-c": [5]}, "column 'period'"),
    "a clock that runs on": ("period,minute,u,v|1,0,a,b|1,1,a,b|2,5,a,c", "1min", {"time": [0, 1]}, {"a-b": [0, 1], "a-c": [5]}),
    "a clock that runs on, unasked": ("period,minute,u,v|1,0,a,b|1,1,a,b|2,5,a,c", "1min", {}, {"a-b": [0, 1], "a-c": [5]}),
    "matches and halves": (
        "half,match_id,t,u,v|1,7,0,a,b|2,7,0,a,c|1,8,0,a,d|2,8,0,a,e", 1, {"time": ["match_id", "half", "t"]},
        {"a-b": [0], "a-c": [1], "a-d": [2], "a-e": [3]},
    ),
    "a clock that counts down": (
        "quarter,clock,u,v|1,0:03,a,b|1,0:01,a,b|1,0:00,a,b|2,0:03,a,c|2,0:02,a,c", "1s", {"time": ["quarter", "clock"]},
        {"a-b": [0, 2, 3], "a-c": [4, 5]}, "minutes and seconds.*counts down",
    ),
    "intervals in sessions": ("session,start,end,u,v|1,0,2,a,b|2,0,1,a,c", 1, {"time": ["session", "start"]}, {"a-b": [0, 1, 2], "a-c": [3, 4]}),
    "a stopwatch with a date": (
        "period,time,u,v|1,1900-01-01 00:00:00,a,b|1,1900-01-01 00:00:02,a,b|2,1900-01-01 00:00:01,a,c", "1s", {},
        {"a-b": [0, 2], "a-c": [1]}, "starts again",
    ),
    "sessions side by side": (
        "session,time,u,v|1,2024-01-01 09:00,a,b|1,2024-01-01 11:00,a,b|2,2024-01-01 09:00,a,c", "1h", {}, {"a-b": [0, 2], "a-c": [0]},
    ),
    "periods that recur": (
        "period,t,u,v|" + "|".join(f"{'day' if t % 12 < 6 else 'night'},{t},a,b" for t in range(36)), 1, {}, {"a-b": list(range(36))},
    ),
    "Wyscout": ("u,v,matchPeriod,eventSec|a,b,1H,0.5|a,b,1H,2.5|a,c,2H,0.7", "1s", {}, {"a-b": [0, 2], "a-c": [0]}, "'matchPeriod'"),
    "weeks of seasons": ("u,v,season,week|a,b,2020,1|a,b,2020,3|a,c,2021,1", 1, {}, {"a-b": [0, 2], "a-c": [0]}, "'season'"),
    "scenes of episodes": ("u,v,episode,scene|a,b,1,1|a,b,1,2|a,c,2,1", 1, {"time": ["episode", "scene"]}, {"a-b": [0, 1], "a-c": [2]}),
    "sessions of days": (
        "u,v,day,session,time|a,b,1,1,09:00:00|a,b,1,1,10:00:00|a,c,1,2,09:00:00|a,d,2,1,09:00:00", "1h", {"time": ["day", "session", "time"]},
        {"a-b": [0, 1], "a-c": [2], "a-d": [24]},
    ),
    "halves of two days": (
        "u,v,date,half,minute|a,b,2024-01-01,1,0|a,b,2024-01-01,1,2|a,c,2024-01-01,2,1|a,b,2024-01-02,1,0", "1min", {},
        {"a-b": [0, 2, 1440], "a-c": [1]}, "'half'",
    ),
    "a set of data": ("set,t,u,v|train,0,a,b|test,0,a,c|train,1,a,b|test,1,a,c", 1, {}, {"a-b": [0, 1], "a-c": [0, 1]}),
    "minutes and tenths": ("u,v,time|a,b,59:59.5|a,b,60:01.0", "0.5s", {}, {"a-b": [0, 3]}, "minutes and seconds"),
}  # fmt: skip

TURNS = "0,a,b,{0}|1,b,c,{0}|2,a,b,{1}|4,b,c,{1}"
TIES = {"a-b": [0, 1], "b-c": [1, 2, 3]}
CONTACTS = {"a-b": [0, 2], "b-c": [1, 4]}
SWITCHES = {
    **{
        f"{on} and {off}": ("t,u,v,x|" + TURNS.format(on, off), 1, {}, TIES, 'making and ending.*end="x"')
        for on, off in [(1, -1), (1, 0), (1.0, -1.0), (1.0, 0.0), ("TRUE", "FALSE"), ("formed", "dissolved")]
    },
    **{
        f"{on} and {off}, chosen": ("t,u,v,x|" + TURNS.format(on, off), 1, {"end": "x"}, TIES)
        for on, off in [(1, -1), (1.0, -1.0), (1.0, 0.0), ("yes", "no")]
    },
    "goldfish": ("t,u,v,increment|" + TURNS.format(1, -1), 1, {}, TIES),
    "goldfish, typeset": ("t,u,v,increment|" + TURNS.format(1, "\N{MINUS SIGN}1"), 1, {}, TIES),
    "goldfish, with other steps": ("t,u,v,increment|" + TURNS.format(2, -1), 1, {}, CONTACTS, "only some rows"),
    "turns declined": ("t,u,v,x|" + TURNS.format(1, 0), 1, {"end": False}, CONTACTS),
    "signs in turn": ("t,u,v,sign|" + TURNS.format(1, -1), 1, {}, CONTACTS, 'instant.*end="sign"'),
    "a flag": ("t,u,v,x|0,a,b,1|1,a,b,1|2,a,b,0|3,a,b,0|4,b,c,0", 1, {}, {"a-b": [0, 1, 2, 3], "b-c": [4]}),
    "a flag before the switch": (
        "t,u,v,kin,on|0,a,b,1,1|1,b,c,0,1|2,a,b,1,0|4,b,c,0,0", 1, {}, TIES, 'end="on"',
    ),
    "ends at times 0 and 1": ("u,v,t,x|a,b,0,1|b,c,0,0", 1, {"end": "x"}, {"a-b": [0, 1], "b-c": [0]}),
    "a night flight": (
        "u,v,date,dep_time,arr_time|a,b,2024-01-01,2300,100|b,c,2024-01-02,30,130", "1h", {},
        {"a-b": [0, 1, 2], "b-c": [1, 2]}, "line 2.*next day",
    ),
    "one night's flights": ("u,v,date,dep_time,arr_time|a,b,2024-01-01,2300,0100", "1h", {}, {"a-b": [0, 1, 2]}, "next day"),
    "a night with no date": ("u,v,start,end|a,b,23:00,01:00", "1h", {}, {"a-b": [0, 1, 2]}, "next day"),
    "a night in parts": (
        "u,v,date,start_hour,start_min,end_hour,end_min|a,b,2024-01-01,23,30,0,30", "30min", {}, {"a-b": [0, 1, 2]}, "next day",
    ),
    "a night in which the clocks change": (
        "u,v,date,start,end|a,b,2024-03-30,23:00,04:00", "1h", {"timezone": "Europe/Rome"}, {"a-b": [0, 1, 2, 3, 4]}, "next day",
    ),
}  # fmt: skip

CELLS = {
    "v and w": ("v,w,t|a,b,0|b,c,1", 1, {"directed": True}, {"a-b": [0], "b-c": [1]}),
    "labels in brackets": ('t,calling_no,called_no|0,(555) 12,"(1, 2)"|1,(555) 12,"(1, 2)"', 1, {}, {"(1, 2)-(555) 12": [0, 1]}),
    "w as a weight": ("u,v,w,t|a,b,2,0|b,c,3,1", 1, {}, {"a-b": [0], "b-c": [1]}),
    "labels in two pieces": (
        "h1,m1,h2,m2,t|1,11,11,1,0|11,1,1,11,1|1,1,2,1,1", 1, {"source": ["h1", "m1"], "target": ["h2", "m2"]},
        {"11:1-1:11": [0, 1], "1:1-2:1": [1]},
    ),
    "a shared piece": ("class,i,j,t|A,1,2,0|B,1,2,1", 1, {"source": ["i", "class"], "target": ["j", "class"]}, {"1:A-2:A": [0], "1:B-2:B": [1]}),
    "a missing piece": (
        "h1,m1,h2,m2,t|1,1,2.0,1,0|1,1,,1,1|2,1,1,1,2", 1, {"source": [0, 1], "target": [2, 3], "skip_bad": True}, {"1:1-2:1": [0, 2]}, "line 3: the target",
    ),
    "lists of times": ('u,v,times|a,b,"[0, 1, 3]"|a,c,[]|b,c,[2 4]', 1, {}, {"a-b": [0, 1, 3], "b-c": [2, 4]}),
    "tuples": ('u,v,times|a,b,"(0, 1, 3)"|b,c,"(2,)"', 1, {}, {"a-b": [0, 1, 3], "b-c": [2]}),
    "lists without brackets": ("u,v,times|a,b,0;1;3|b,c,2", 1, {}, {"a-b": [0, 1, 3], "b-c": [2]}),
    "a piece that was not named": (
        "hh1,id1,hh2,id2,t|A,1,B,1,0|B,1,B,2,0|A,2,B,2,1|A,1,A,2,1", 1, {}, {"1-2": [0, 1]}, r"source=\['hh1', 'id1'\]",
    ),
    "lists of dates": ("u;v;dates|a;b;['2024-01-01', '2024-01-03']|b;c;['2024-01-02']", "1d", {}, {"a-b": [0, 2], "b-c": [1]}),
    "lists of two": ("u;v;times|a;b;[0, 2]|b;c;[1, 3]", 1, {}, {"a-b": [0, 2], "b-c": [1, 3]}, "two events"),
    "half-open lists": ("u;v;interval|a;b;[0, 2)|b;c;[1, 3)", 1, {}, {"a-b": [0, 1], "b-c": [1, 2]}),
    "Gephi, weights at times": ('Source,Target,Weight|a,b,"<[0, 9]; [1, 0.0]; [2, 7]>"', 1, {"weight": "Weight"}, {"a-b": [0, 2]}),
    "Gephi, weights over intervals": ('Source,Target,Weight|a,b,"<[0, 2, 0.5); [3, 4, 9]>"', 1, {}, {"a-b": [0, 1, 3, 4]}),
    "Gephi, another attribute": ('Source,Target,kind|a,b,"<[0, kin]; [2, work]>"', 1, {}, {"a-b": [0, 2]}),
    "Gephi, an unknown column": ('Source,Target,x|a,b,"<[0, 2]>"', 1, {}, {"a-b": [0, 1, 2]}, "call the column 'weight'"),
    "Gephi, times and weights": ('Source,Target,timeset,Weight|a,b,"<[0, 1]>","<[0, 9]>"', 1, {}, {"a-b": [0, 1]}),
    "a start with the day first": (
        "u,v,t|a,b,04/02/2024|a,b,05/02/2024", "1d", {"dayfirst": True, "start": "03/02/2024", "stop": "07/02/2024"}, {"a-b": [1, 2]},
    ),
}  # fmt: skip

FILES = SOURCES | TIMES | INTERVALS | IDS | PARTS | PERIODS | SWITCHES | CELLS


@pytest.mark.parametrize("name", FILES)
def test_the_reading_of(read, name):
    check(read, *FILES[name])


@pytest.mark.parametrize(
    ("row", "doubt"),
    [
        ("{k},{u},{v},{t}", "column 0 differs in every row"),
        ("{t} C{k} n{u} 80 n{v}", "column 1 differs in every row"),
        ("n{u}\tvisits{w}\tn{v}\t{t}", "column 1 shares far fewer labels with column 0"),
        ("{u} {t} 30.2{w}1 {v}", "column 2 holds decimals"),
        ("{u} {v} {w} {t}", None),
        ("{t} n{u} n{v} class{w} class{w}", None),
        ("user{u},page{v},{w},{t}", None),
    ],
)
def test_ends_taken_by_position_that_look_unlike_nodes(read, row, doubt):
    lines = [
        row.format(k=k, u=1 + k % 11, v=1 + (k + 1 + k % 7) % 11, w=1 + k % 3, t=pd.Timestamp(k, unit="h").isoformat())
        for k in range(60)
    ]  # fmt: skip
    with warnings.catch_warnings(action="ignore"):
        said = read("\n".join(lines), "1h").source["warnings"]
    assert [doubt in warning for warning in said] == [True] * bool(doubt)


@pytest.mark.parametrize(
    ("lines", "resolution", "options", "message"),
    [
        ("u,v,order_time,ship_time|a,b,2024-01-01,2024-03-01|a,b,2024-01-02,2024-01-09", "1d", {}, "could each be the time"),
        ("h1,m1,h2,m2,day|A,1,B,2,1", 1, {}, "source=, target="),
        ("source,time,rating|a,1,5|b,2,4", 1, {}, "target="),
        ("u,v,weight|a,b,1", 1, {}, "no time column"),
        ("u,v,travel_time|a,b,1", 1, {}, "no time column"),
        ("year,month,day,u,v|2023,1,1,a,b|2023,2,30,a,b", "1d", {}, "line 3.*not a day"),
        ("u,v,t|" + "|".join(f"a,b,202401{d}" for d in range(20, 33)), "1d", {}, "line 14.*not a date"),
        ("u,v,t|a,b,1970-01-01|a,b,2024-01-01|a,b,2024-01-02", "auto", {}, "line 2.*far from"),
        ("u,v,t|a,b,1|a,b,5", "1 month", {}, "not dates"),
        ("u,v,t|a,b,01/02/2024|a,b,01/03/2024", "1d", {"skip_bad": True}, "dayfirst="),
        ("u,v,t|a,b,x|a,b,y", 1, {"skip_bad": True}, "line 2"),
        ("u,v,t,d|a,b,0,5|a,b,1,-1", 1, {"duration": "d"}, "line 3.*skip_bad="),
        ("u,v,t,d|a,b,0,5", 1, {"duration": "d", "end": "d"}, "end= or duration="),
        ("u,v,t|a,b,0", 1, {"duration": "length"}, "names no column"),
        ("u,v,t|a,b,2024-01-01", "1d", {"duration": 2.5}, "needs a unit"),
        ("u,v,year,month,week|a,b,2024,1,2", "1d", {"time": ["year", "month", "week"]}, "'week' is a week"),
        ("t,u,v,x|0,a,b,1|2,a,b,|4,a,b,0", 1, {"end": "x"}, "on or off in only some rows"),
        ("u,v,day,period|a,b,1,1", "1h", {"time": ["day", "period"]}, "'period' needs a clock"),
        ("u,v,date,day|a,b,2024-01-01,2", "1d", {"time": ["date", "day"]}, "'day' is a day"),
        ("u,v,minute,min2|a,b,1,2", "1s", {"time": ["minute", "minute"]}, "'minute' is given twice"),
        ("u,v,second,x|a,b,1,2", "1s", {"time": ["second", "x"]}, "'x' has no name"),
        ("u,v,year,half|a,b,2024,1", "1d", {"time": ["year", "half"]}, "'half' needs a clock"),
        ("u,v,minute,second|a,b,1,2|a,b,1,75", "1s", {"time": ["minute", "second"]}, "line 3.*the second"),
        ("u,v,half,t|a,b,1,2|a,b,,3", 1, {"time": ["half", "t"]}, "line 3.*not a period"),
        ("u,v,start,end|a,b,00:10:05,00:10:02|a,b,00:11:00,00:12:00", "1s", {}, "line 2.*ends before"),
        ("u,v,start,end|a,b,2024-01-01 23:00,2024-01-01 01:00|a,b,2024-01-01 23:00,2024-01-02 01:00", "1h", {}, "ends before"),
        ("u,v,t|a,b,0", 1, {"source": ["u", "v"], "target": ["u", "v"]}, "of its own"),
        ("u,v,t|a,b,0", 1, {"closed": "right"}, "'both', 'left'"),
        ("u,v,t|a,b,2024-01-01", "1.5 months", {}, "whole number of months"),
        ("1,2,1,3,4|1,2,1,3,4", 1, {"source": 0, "target": 1, "time": 1}, "of its own"),
    ],
)  # fmt: skip
def test_refusals(read, lines, resolution, options, message):
    with pytest.raises(ValueError, match=message):
        read(lines.replace("|", "\n"), resolution, **options)


@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 40), st.integers(0, 9)), min_size=1),
    st.integers(1, 7),
)
def test_half_open_intervals_by_brute_force(rows, step):
    frame = pd.DataFrame([(u, 9, t, t + n) for u, t, n in rows], columns=["u", "v", "start", "end"])
    t0, expected = frame["start"].min(), {}
    for u, t, n in rows:
        expected.setdefault(f"{u}-9", set()).update((t + k - t0) // step for k in range(n or 1))
    with warnings.catch_warnings(action="ignore"):  # some draws make one snapshot
        net = from_events(frame, step, closed="left")
    assert on(net) == {link: sorted(steps) for link, steps in expected.items()}
    assert net.states[-1].any()


@pytest.mark.parametrize("zone", ["Europe/Rome", "America/Sao_Paulo", "Australia/Adelaide"])
@pytest.mark.parametrize(
    ("resolution", "period"),
    [("1d", "D"), ("1 week", "W"), ("1 month", "M"), ("1 quarter", "Q"), ("1 year", "Y")],
)
def test_the_calendar_against_pandas_periods(zone, resolution, period):
    hours = pd.date_range("2018-01-01", "2020-01-01", freq="h", tz=zone)  # from a Monday
    periods = hours.tz_localize(None).to_period(period).asi8
    links = pd.DataFrame({"u": periods - periods[0], "v": 9999, "t": hours})
    net = from_events(links, resolution)
    assert (net.states == np.eye(len(net))).all()
    assert net.times.tolist() == hours[np.r_[True, np.diff(periods) > 0]].tolist()


@pytest.mark.parametrize(("tick", "per_snapshot"), [(0.1, 1), (0.1, 10), (1 / 30, 1), (0.04, 5)])
def test_long_sums_of_floats(tick, per_snapshot):
    frame = pd.DataFrame({"u": np.arange(200_000) // per_snapshot % 2, "v": 2})
    net = from_events(frame.assign(t=np.full(len(frame), tick).cumsum()), tick * per_snapshot)
    assert net.sparse.indices.tolist() == [0, 1] * (100_000 // per_snapshot)


@pytest.mark.parametrize(
    "times",
    [
        pd.timedelta_range(0, periods=30, freq="6h"),
        pd.timedelta_range(0, periods=30, freq="D"),
        pd.date_range("2024-03-20", periods=30, freq="D", tz="Europe/Rome"),
        pd.date_range("2024-01-01", periods=30, freq="MS"),
        pd.RangeIndex(30),
    ],
    ids=["hours", "days", "local days", "months", "steps"],
)
def test_our_own_events_read_back_with_no_resolution(read, times):
    net = cdarn.CDARN(cdarn.Backbone.complete(6), q=0.3, y=0.5).simulate(30, rng=0)
    net.times = times
    assert read(net.to_events().to_csv(), "auto") == net


@pytest.mark.parametrize(
    ("n", "gap", "tick", "expected", "reason"),
    [
        (5000, 750, 1, "10min", "median gap"),
        (5000, 8000, 1, "1h", "daily rhythm"),  # 1,600 hours in all
        (5000, 86_400, 1, "4h", "over 5,000 snapshots"),  # 721 days, or 3.5 h an event
        (50_000, 43_200, 1, "12h", "over 10,000 snapshots"),  # 3,600 days, or 8.7 h each
        (200, 750, 1, "2min", "about 100 snapshots"),  # 6 hours in all
        (5000, 10, 20, "20s", "median gap"),
        (5000, 5, 7, "7s", "median gap"),
        (5000, 86_400, 86_400, "1d", "no more finely"),
    ],
)
def test_the_suggested_resolution(n, gap, tick, expected, reason):
    rng = np.random.default_rng(0)
    # Ten links with Poisson events, whose median gap is ln 2 times their mean gap.
    seconds = rng.uniform(0, n / 10 * gap / np.log(2), n) // tick * tick
    frame = pd.DataFrame({"u": rng.integers(10, size=n), "v": 10, "t": 1.7e9 + seconds})
    net = from_events(frame, "auto")
    assert (net.source["resolution"], reason in net.source["suggested"]) == (expected, True)
    assert net == from_events(frame, expected)


def four_days(size, **strays):
    """A log with `size` events spread over four days, and other times in some of its rows."""
    times = pd.Series(pd.date_range("2024-03-04", "2024-03-08", periods=size))
    for row, time in strays.items():
        times[int(row.removeprefix("row"))] = pd.Timestamp(time)
    return pd.DataFrame({"u": np.arange(size) % 5, "v": 9, "time": times})


@pytest.mark.parametrize("size", [30, 50_000])
@pytest.mark.parametrize(
    "strays",
    [
        {"row7": "2023-03-05"},
        {"row7": "2024-04-05"},
        {"row3": "2025-03-04", "row11": "2024-02-06", "row19": "2021-03-07"},
    ],
    ids=["a year", "a month", "both sides"],
)
def test_stray_events_are_named(size, strays):
    with pytest.warns(UserWarning, match="far from the rest") as caught:
        from_events(four_days(size, **strays), "1h")
    assert len(caught) == 1
    assert re.findall(r"row (\d+)", str(caught[0].message)) == [row[3:] for row in strays]


def test_a_bound_settles_the_strays_on_its_side_alone():
    log = four_days(100, row7="2023-03-05", row9="2024-05-05")
    assert len(from_events(log, "1h", start="2024-03-04", stop="2024-03-09")) == 120
    with pytest.warns(UserWarning, match="^row 9: .*which run from 2024-03-04 to 2024-03-08. That"):
        from_events(log, "1h", start="2024-03-04")


def test_a_mistyped_end_is_a_stray():
    log = four_days(100).assign(end=four_days(100, row7="2025-03-04")["time"])
    with pytest.warns(UserWarning, match="^row 7: the time 2025-03-04 lies far"):
        from_events(log, "1h")


@pytest.mark.parametrize("size", [20, 200, 20_000])
def test_random_logs_have_no_strays_and_no_switches(size):
    rng = np.random.default_rng(0)
    for _ in range(10):
        log = pd.DataFrame(rng.integers(6, size=(size, 2)) + np.array([0, 6]), columns=["u", "v"])
        log["time"] = rng.integers(1000, size=size)
        log["x"] = rng.integers(2, size=size)
        assert from_events(log, 1).source["columns"].keys() == {"source", "target", "time"}


def test_ties_that_first_end_late_in_a_long_log():
    pairs = pd.DataFrame({"u": np.arange(40_000), "v": 40_000 + np.arange(40_000) % 7})
    log = pd.concat(
        [pairs.assign(t=0, x=1), pairs[::2].assign(t=2, x=0), pairs[::2].assign(t=3, x=1)]
    )
    with pytest.warns(UserWarning, match="making and ending"):
        net = from_events(log, 1)
    assert net.density().tolist() == [1, 1, 0.5, 1]


def test_a_zone_of_dateutil():
    rome = dateutil.tz.gettz("Europe/Rome")
    days = pd.date_range("2024-03-30", periods=3, tz="Europe/Rome")  # the second has 23 hours
    for times, zone in [
        (days.tz_convert(rome), None),
        (days.tz_localize(None), rome),
        (days.tz_localize(None), "dateutil/Europe/Rome"),
    ]:
        net = from_events(pd.DataFrame({"u": 0, "v": 1, "time": times}), "1d", timezone=zone)
        assert net.times.tolist() == days.tolist()

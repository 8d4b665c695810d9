"""Small files in each layout, with the flights that they hold worked out by hand."""

import csv
import io
from dataclasses import dataclass, field

from cvq_env.flights import Flight


@dataclass(frozen=True)
class SampleFile:
    layout: str
    text: str
    flights: list
    options: dict = field(default_factory=dict)
    titles: int = 0

    @property
    def rows(self):
        return list(csv.reader(io.StringIO(self.text)))


def as_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


SAMPLES = {
    "plain": SampleFile(
        "plain",
        "id,airline,scheduled,runway,aircraft_class\n"
        "F2,NA,12.5,1,small\nF1,Aéro Côte,-3,0,heavy\nF3,NA,1215,1,medium\n",
        [
            Flight("F1", "Aéro Côte", -3, 0, "heavy"),
            Flight("F2", "NA", 12.5, 1, "small"),
            Flight("F3", "NA", 1215, 1, "medium"),
        ],
    ),
    "authors": SampleFile(
        "Im et al.",
        "flight_id,airline_id,sched_t,ready_t,runway,pax\n"
        "F01,2,1,0,2,180\nF02,1,7,5,1,250\nF03,2,130,9,2,300\n",
        [
            Flight("F01", "2", 1, 1, "small"),
            Flight("F02", "1", 7, 0, "medium"),
            Flight("F03", "2", 130, 1, "heavy"),
        ],
    ),
    "nycflights13": SampleFile(
        "nycflights13",
        "year,month,day,dep_time,sched_dep_time,carrier,flight,tailnum,origin,hour,minute\n"
        "2013,1,2,517,515,UA,15,N1,EWR,5,15\n"
        "2013,1,2,NA,600,UA,16,NA,EWR,6,0\n"
        "2013,1,2,,610,EV,17,N3,EWR,6,10\n"
        "2013,1,2,533,529,AA,18,N4,LGA,5,29\n"
        "2013,1,2,534,530,AA,28,N4,LGA,5,30\n"
        "2013,1,2,3,2359,NA,19,N5,EWR,23,59\n"
        "2013,1,3,517,515,UA,15,N1,EWR,5,15\n",
        [Flight("UA15", "UA", 315, 0), Flight("NA19", "NA", 1439, 1)],
        {"airport": "EWR", "date": "2013-01-02"},
    ),
    "bts-monthly": SampleFile(
        "BTS on-time",
        '"FlightDate","Reporting_Airline","Flight_Number_Reporting_Airline","Origin",'
        '"OriginCityName","CRSDepTime","DepTime","Cancelled",\n'
        '2023-01-02,"9E","4628","ATL","Atlanta, GA","0659","0702",0.00,\n'
        '2023-01-02,"DL","12","ATL","Atlanta, GA","2400","2358",0.00,\n'
        '2023-01-02,"DL","13","ATL","Atlanta, GA","1200","1210",1.00,\n'
        '2023-01-02,"DL","14","JFK","New York, NY","1200","1210",0.00,\n',
        [Flight("9E4628", "9E", 419, 0), Flight("DL12", "DL", 1440, 1)],
        {"airport": "ATL"},
    ),
    "bts-old": SampleFile(
        "BTS on-time",
        "Year,Month,DayofMonth,DepTime,CRSDepTime,UniqueCarrier,FlightNum,Origin,Cancelled\n"
        "2008,1,3,2003,1955,WN,335,IAD,0\n2008,1,3,NA,735,WN,32,IAD,1\n",
        [Flight("WN335", "WN", 1195, 0)],
        {"date": "2008-01-03"},
    ),
    "bts-chosen": SampleFile(
        "BTS on-time",
        "FL_DATE,OP_CARRIER,OP_CARRIER_FL_NUM,ORIGIN,CRS_DEP_TIME,DEP_TIME\n"
        "7/1/2021 12:00:00 AM,AS,8,ANC,5,10\n"
        "7/1/2021 12:00:00 AM,AS,9,ANC,1632,1630\n"
        "7/1/2021 12:00:00 AM,AS,10,ANC,1700,\n"
        "1/7/2021 12:00:00 AM,AS,11,ANC,900,900\n",
        [Flight("AS8", "AS", 5, 0), Flight("AS9", "AS", 992, 1)],
        {"date": "2021-07-01"},
    ),
    "bts-detailed": SampleFile(
        "BTS detailed statistics",
        "Detailed Statistics Departures\n"
        "Origin Airport: Boise, ID: Boise Air Terminal (BOI)\n"
        "Airline: Alaska Airlines Inc. (AS)\n\n"
        "Carrier Code,Date (MM/DD/YYYY),Flight Number,Scheduled departure time,"
        "Actual departure time,Wheels-off time\n"
        '"AS","01/02/2022","0021","17:10","17:12","17:30"\n'
        '"AS","01/02/2022","0022","05:30","00:00","00:00"\n'
        '"AS","01/02/2022","0023","23:50","00:00","00:14"\n'
        '"AS","02/01/2022","0021","17:10","17:12","17:30"\n'
        "\n SOURCE: Bureau of Transportation Statistics",
        [Flight("AS21", "AS", 1030, 0), Flight("AS23", "AS", 1430, 1)],
        {"airport": "BOI", "date": "2022-01-02"},
        titles=4,
    ),
    "eurocontrol": SampleFile(
        "Eurocontrol",
        "ECTRL ID,ADEP,ADES,FILED OFF BLOCK TIME,AC Type,AC Operator\n"
        "901,EGLL,KJFK,01-03-2019 09:15:00,B77W,BAW\n"
        "902,EGLL,EGPH,01-03-2019 06:00:30,DH8D,BEE\n"
        "903,EGLL,LFPG,01-03-2019 12:00:00,A320,AFR\n"
        "904,EGLL,LFPG,03-01-2019 12:00:00,A320,AFR\n"
        "905,LFPG,EGLL,01-03-2019 12:00:00,A320,AFR\n",
        [
            Flight("902", "BEE", 360.5, 0, "small"),
            Flight("901", "BAW", 555, 1, "heavy"),
            Flight("903", "AFR", 720, 0, "medium"),
        ],
        {"airport": "EGLL", "date": "2019-03-01"},
    ),
    "mapped": SampleFile(
        "plain",
        "Compañía,Vuelo,STD,Seats\nIberia,IB31,0515,300\nBinter,12,1730,72\n",
        [
            Flight("IB31", "Iberia", 315, 0, "heavy"),
            Flight("Binter-12", "Binter", 1050, 1, "small"),
        ],
        {"columns": {"airline": "Compañía", "number": "Vuelo", "scheduled": "STD"}},
    ),
}


def saved(folder, content, name="schedule.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path

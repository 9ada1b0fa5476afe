"""How Plumbline reads IEC 63193 where its text leaves room. These are a model's readings, not a standards body's."""

READINGS = {
    "guidance": (
        "Annex A",
        "The annex is informative. A result meets or misses it, and never fails. A complete programme is reported.",
    ),
    "sampling": (
        "4.2.2",
        "Every test takes fresh monoblocs, all from one lot. Their age counts in calendar days up to the first test, "
        "day 90 included, unless the order is for aged ones. Samples that break this make the programme invalid.",
    ),
    "tolerances": (
        "4.1",
        "Where a clause gives no tolerance, the instruments' accuracy serves as one: 0.5 % for current and charging "
        "voltage, and 1 % for time. An end voltage has 0.05 V for each monobloc.",
    ),
    "temperature": (
        "4.2.6",
        "Corrections use the initial temperature. There is none in 5.5, 5.6, 5.11 and 6.9. Where no sensor is on the "
        "monobloc, a run or a trace gives the temperature of its surroundings, and says so.",
    ),
    "tries": (
        "A.2.1, A.2.2, A.3.1, A.3.2",
        "Each monobloc is judged on the best of its first three discharges in 5.2 and 5.3, or five in 6.2 and 6.3. A "
        "miss with discharges left is provisional: they are offered, and the report need not wait for them. In the "
        "other tests, only the first run counts.",
    ),
    "cold": (
        "5.5",
        "The test at 0 °C is ordered apart, and has its own guidance of 80 %. That also applies to a monobloc of the "
        "−18 °C test that started nearer to 0 °C.",
    ),
    "life": (
        "5.8, 5.12, 6.6",
        "Cycle life is the number of discharges before the first of three short ones in a row. Isolated short ones "
        "count. A discharge stops at the end voltage. A test that was broken off goes on in a further run.",
    ),
    "charge_576": (
        "5.8.3",
        "The steps charge for 576 min, while the note and its two cycles a day need 558. The steps are followed, "
        "unless the lab's settings choose 558. Cycles are counted up to the first of three short discharges in a row.",
    ),
    "sequence": (
        "5.9, 5.10",
        "The steps of Tables 10 and 12 add up to 178 s, not 180: the steps are followed. Sequences are counted up to "
        "the first of three in a row that reach the end voltage. A run that was broken off starts anew.",
    ),
    "ninety": (
        "5.12.3",
        "The discharge lasts 90 min, as g) and i) say. Cycles are counted up to the first of three short discharges "
        "in a row.",
    ),
    "precycling": (
        "5.13, 5.14, 6.10, 6.11",
        "Each monobloc does the ten cycles on its own: those of 5.12.2 in clause 5, since these tests use I2, and "
        "those of 6.6 in clause 6.",
    ),
    "burning": (
        "A.2.14, A.3.11",
        "Only the two classes that are named, HB40 and V-0, meet the guidance, and only without halogens.",
    ),
    "nameplate": (
        "5.16, 6.13",
        "The charging data of Table 21 refer to 25 °C, as its example shows. The burning class is needed only if one "
        "is claimed, and the waste bin only under the WEEE directive.",
    ),
    "cold_running": (
        "A.3.3",
        "The time at 30 °C is the mean of the first discharges of 6.3 in the same programme. Without 6.3, the time "
        "at 5 °C is only reported.",
    ),
    "pulsed_power": (
        "6.7",
        "The standard has no parameters yet. The test runs only by a method that the lab supplies and names, and its "
        "result is only reported.",
    ),
    "level": (
        "6.8",
        "The test takes four monoblocs, as a) and Table 23 say. The level is checked after every three sequences, "
        "which is once a day.",
    ),
    "spark": (
        "6.11",
        "The monoblocs are tested one by one, as the procedure says, although Table 23 lists a string.",
    ),
}

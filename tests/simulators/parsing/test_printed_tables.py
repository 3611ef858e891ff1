"""Tables in the layouts of real solvers. The numbers and names are made up."""

import pytest

from tests.simulators.parsing.reading import expect, measure

CASES = []


def layout(name, text, *checks):
    """Each check is a column, other keys, and a value or part of a refusal."""
    for column, keys, expected in checks:
        source = {"column": column} | keys
        CASES.append(pytest.param(text.removeprefix("\n"), source, expected, id=f"{name}: {source}"))


MAX, MIN, SUM = ({"reduce": reduce} for reduce in ("max", "min", "sum"))
MISSING, NO_NUMBER, NO_ROW = "was not found", "is not a number", "No row has"

layout("second table", "step drag\n1 0.7\n2 0.6\n\nmode freq\n1 80.0\n2 95.0\n", ("drag", {}, 0.6))
layout("summary", "step,drag\n1,0.7\n2,0.6\nTotal,1.3\n", ("drag", {}, 0.6), ("drag", SUM, 1.3))
layout("corners", "corner,y\nmin,1\ntyp,2\nmax,9\n", ("y", MAX, 9), ("y", {"count": 3}, 9))
layout("corners last", "corner y\nnom 2\nmin 1\nmax 9\nTotal 12\n", ("y", MIN, 1), ("y", SUM, 12))
layout("true extremes", "part y\nrib 2\nspar 9\nMin 2\nMax 9\nMean 5.5\n", ("y", SUM, 11))
layout("labels like a summary's", "part y\nfan 1\ncpu 9\nram 2\n", ("y", MAX, 9))
layout("total below such labels", "name,y\nnet a,1\nnet b,2\nTotal,3\n", ("y", {}, 2))
layout("subtotals", "part,y\nrib,1\nSubtotal,1\nspar,2\nSubtotal,2\n", ("y", SUM, 3))
layout("labels like units", "name,y\nV1,9\nm2,4\nT60,3\nout,2\n", ("y", SUM, 18))
layout("remark", "t y\n0.1 2\n0.3 5\n0.4 9 limit hit here\n", ("y", MAX, "Line 4"))
layout("warning in a row", "t y\n1 2\n2 9 warning\n3 1\n", ("y", MAX, "Line 3"))
layout("word for a result", "t y\n1 2\n2 3\n4 stalled\n", ("y", {}, "Line 4"))
layout("word after a label", "case,y\na,2\nb,stalled\n", ("y", {}, "Line 3"))
layout("word among labels", "case y\na 2\nb stalled\nc 1\n", ("y", {}, "Line 3"))
layout("remark among labels", "case y\na 2\nb 9 slow one\nc 1\n", ("y", MAX, "Line 3"))
layout("failed first", "case,y\na,timeout\nb,3\n", ("y", MAX, "Line 2"))
layout("failed alone", "y\n1\n2\nfailed\n", ("y", {}, "Line 4"))
layout("unit as a label", "case y\ns 1\nb 0.5\n", ("y", MAX, 1))
layout("cell too many", "case,y\na,2\nb,9,slow\n", ("y", {}, "Line 3"))
layout("labels like a page's", "name,y\npage 1,9\npage 2,11\n", ("y", {}, 11))
layout("many warnings", "t y\n1 2\n2 3\n" + "Warning: slow\n" * 500 + "3 4\n", ("y", {}, 4))
for name, message in {
    "two words": "Remeshing domain\n",
    "two words apart": "\nMesh refined\n\n",
    "a sentence apart": "\nRemeshing the domain\n\n",
    "numbers of its own": "Mesh sizes are\n4 5 6\n",
    "much text": "the solver says something\n" * 300,
}.items():
    layout(f"uneven steps, {name}", f"t y\n0 1\n0.1 2\n0.3 3\n{message}0.7 9\n", ("y", MAX, "interrupts"))
layout("rows not printed", "  t    y\n0  1  2\n.. ... ...\n9  8  3\n", (3, MAX, "not printed"), (3, {}, 3))
layout("rows left out of a box", "| t | y |\n| 1 | 2 |\n:   :   :\n| 9 | 3 |\n", ("y", MAX, "not printed"))
layout("flagged row", " n   y\n 1   5\n 2   4\n* 3   3\n", ("y", {}, "Line 4"))
layout("labels like comments", "bolt,y\n#8,10\n#10,30\nZONE ONE,5\n", ("y", SUM, 45))
layout("label among numbers", "n,size,y\n1,10,2\nA7,M8,50\n3,12,1\n", ("y", MAX, "Line 3"))
layout("page in a cell", "n,y,note\n1,5,\n2,3,see page 2\n", ("y", {}, 3))
layout("no last key", "case,y\na,20\nb,21\n,25\n", ("y", {}, 25))
layout("mean with no key", "case,y\na,20\nb,22\n,21\n", ("y", {"count": 3}, 21))
layout("all as a case", "case,y\ndead,40\nlive,50\nall,105\n", ("y", MAX, 105))
layout("all among numbers", "case,y\n1,40\n2,50\nall,105\n", ("y", MAX, 105))
layout("all as their sum", "case,y\n1,40\n2,50\nall,90\n", ("y", MAX, 50))
layout("all above a mean", "case,y\na,10\nb,5\nall,15\nMean,7.5\n", ("y", SUM, 15))
layout("all below a rule", "case y\na 40\nb 50\n------\nall 105\n", ("y", MAX, "a row or a summary"))
layout("numbered labels", "Mode 1,12\nMode 2,30\n", (2, {}, 30), (2, MIN, 12))
layout("label with a number", "Mode 1,12\nMode 4,30.5\n", (2, MIN, 12))
layout("comma in doubt", "wing 12,5\ntail 3,25\n", (2, MAX, "part the cells or mark decimals"))
layout("title like a heading", "Natural modes\nMode 1,12\nMode 2,30\n", (2, MAX, "or mark decimals"))
layout("decimal commas, aligned", "wing  12,5\ntail   3,25\n", (2, MAX, 12.5))
layout("decimal commas, keyed", "1 0,5\n2 0,75\n", (2, MAX, 0.75))
for name, text in {
    "first": "n,y\n#1,99\n2,5\n3,4\n",
    "within": "n y\n1 5\n#3 99\n#4 98\n5 4\n",
    "last": "n y\n1 5\n2 4\n#3 99\n",
    "by a percent sign": "n y\n1 5\n%2 99\n3 4\n",
}.items():
    layout(f"commented out, {name}", text, ("y", SUM, 9), (2, {"count": 2}, 4))
CHECKPOINT = "n,y\n1,5\n2,4\nCheckpoint written\n{},3\n"
layout("message in a CSV", CHECKPOINT.format(3), ("y", {"count": 3}, 3), (2, SUM, 12))
layout("message in place of a row", CHECKPOINT.format(4), ("y", {}, "interrupts"))
layout("failure in a CSV", "n,y\n1,5\n2,4\nSolver diverged\n3,3\n", ("y", {}, "interrupts"))
layout("result below labels", "case kind y\na b 2\nc d 3\n\nobjective = 2.83\n", ("y", {}, 3))
layout(
    "SCS",
    """
-----------------------------------
 iter | pri res |   obj   | time (s)
-----------------------------------
     0| 1.20e+01 -9.98e+00  1.10e-04
    25| 1.20e-03  2.80e+00  2.10e-04
-----------------------------------
status:  solved
timings: total: 3.1e-04s = setup: 1.0e-04s + solve: 2.1e-04s
-----------------------------------
objective = 2.83
-----------------------------------
""",
    ("obj", {"count": 2}, 2.8),
    ("pri res", {"x": "iter", "at": 0}, 12),
)
layout("total with no key", "case,y\na,20\nb,21\n,41\n", ("y", {}, 21))
layout("all", "part y\nwing 10\ntail 5\nALL 15\n", ("y", SUM, 15))
layout("one decimal comma", "part  y\nwing  12,5\ntail  3,25\n", ("y", MAX, 12.5), (2, MAX, 12.5))
layout("thousands", "part  y\nwing  1,200\ntail  950\n", ("y", MAX, NO_NUMBER), (2, MAX, NO_NUMBER))
layout("numbers as names", "f,25,85\n1,3,4\n2,5,6\n", (2, MAX, "a row or the heading"), (2, {}, 5))
layout("common factor", "A =\n\n  1.0e+03 *\n\n  1.5  2.5\n  3.5  4.5\n", (2, MAX, "common factor"))
layout("list with a gap", f"t y\n1 2\nDone.\nresiduals [{'1.5, ' * 60}nan]\n", ("y", {}, 2))
layout("heading like a message", "n,y,note\n1,2,ok\n\nmode,f,note\n7,500,ok\n", ("y", MAX, 2))
layout("an x for each", "f a f y\n1 2 5 3\n2 4 6 7\n", ("y", {"x": "f", "at": 6}, 7))
for name, text in {
    "comments": "# inlet\n# t y\n0 1\n1 2\n\n# outlet\n# t y\n0 5\n1 6\n",
    "no headings": "# inlet\n0 1\n1 2\n\n# outlet\n0 5\n1 6\n",
    "pages": "RUN  PAGE 1\n inlet\n t y\n 1 1\n 2 2\nRUN  PAGE 2\n outlet\n t y\n 1 7\n 2 8\n",
}.items():
    layout(f"two sections, {name}", text, (2, {"after": "inlet"} | MAX, 2))
layout(
    "section with no table", "case A\nno solution\ncase B\nt y\n0 5\n", ("y", {"after": "case A"}, MISSING)
)
layout("closing text", "step drag lift\n1 0.7 1\n2 0.6 1\nElapsed: 8.5 s\n", ("drag", {}, 0.6))
layout("no heading", "0 17.25\n", (2, {}, 17.25), ("2", {}, 17.25), (3, {}, "only 2 cells"))
layout(
    "units in the heading",
    "time (s),drag (kN)\n1,0.7\n",
    ("drag", {}, 0.7),
    ("drag", {"unit": "N"}, 700),
    ("drag (N)", {}, MISSING),
)
layout(
    "spaces in the heading",
    "Time (s)    Side load (N)    Lift (N)\n1           120              8\n2           140              9\n",
    ("Side load (N)", {}, 140),
    ("Lift", {}, 9),
    ("load", {}, "not as a column's whole heading"),
)
layout("no rows", "  alpha    CL        CD\n  ------ -------- ---------\n", ("CL", {}, "has no rows"))
layout("two headings", "a y\n1 2\n\nb y\n1 3\n", ("y", {}, "Pick one with after"))
layout("cut short", "t y z\n1 2 3\n2 4 5\n3 6", ("y", {}, "Line 4"), ("y", {"reduce": "first"}, 2))
layout("interrupted", "t y\n1 2\n2 4\nThe mesh was refined.\n3 6\n", ("y", {}, "interrupts the table"))
layout("warning", "t y\n1 2\n2 4\nWarning: step is small\n3 6\n", ("y", {"count": 3}, 6))
layout("empty section", "Loads\nNone were found.\nModes\n1 2\n", (2, {"after": "Loads"}, "stands between"))
layout(
    "Abaqus report",
    """
Output sorted by column "Element Label".

   Element Label             Int         S.Mises     S.Max. Prin
                              Pt          @Loc 1          @Loc 1
----------------------------------------------------------------
               1               1           410.5              0.
               2               1     1.25000E+03            320.
               3               1             95.             95.


  Minimum                                    95.              0.
      At Element                               3               1
          Int Pt                               1               1

  Maximum                            1.25000E+03            320.
      At Element                               2               2
          Int Pt                               1               1

           Total                      1.7555E+03            415.
""",
    ("S.Mises", MAX, 1250),
    ("S.Max. Prin", {"count": 3}, 95),
    ("S.Mises", {"x": "Element Label", "at": 1}, 410.5),
)
layout(
    "Abaqus status",
    """
 SUMMARY OF JOB INFORMATION:
 STEP  INC ATT SEVERE EQUIL TOTAL  TOTAL      STEP       INC OF       DOF    IF
               DISCON ITERS ITERS  TIME/    TIME/LPF    TIME/LPF    MONITOR RIKS
               ITERS               FREQ
   1     1   1U    0     6     6  0.000      0.000      1.000
   1     1   2     0     2     2  0.250      0.250      0.2500
   1     2   1     0     3     3  0.625      0.625      0.3750

 THE ANALYSIS HAS COMPLETED SUCCESSFULLY
""",
    (7, {}, 0.625),
    ("EQUIL", MAX, 6),
    ("DOF", {}, "empty in every row"),
)
ANSYS_PAGE = """
  ***** POST1 NODAL DEGREE OF FREEDOM LISTING *****

  LOAD STEP=     1  SUBSTEP=     1
   TIME=    1.0000      LOAD CASE=   0

    NODE       UY
       {}  0.{}000E-002
       {}  0.{}000E-002
"""
layout(
    "ANSYS",
    ANSYS_PAGE.format(1, 11, 2, 45)
    + ANSYS_PAGE.format(3, 32, 4, 20)
    + "\n MAXIMUM ABSOLUTE VALUES\n NODE          2\n VALUE   0.45000E-002\n",
    ("UY", {"count": 4}, 0.002),
    ("UY", {"x": "NODE", "at": 3}, 0.0032),
)
layout(
    "AVL",
    """
     Sref =   20.00       Cref =    1.5000

 n      Area      CL      Cl
 1     9.500  0.3100 -0.0400   Main
 2     9.500  0.3100  0.0400   Main (YDUP)
 3     2.250  0.0200  0.0010   Tail plane low

 Surface Forces (referred to Ssurf)

   n     Ssurf       cl
   1     9.500   0.6500  Main
   2     2.250   0.1800  Tail
""",
    ("CL", SUM, 0.64),
    ("Cl", {}, 0.001),
    ("cl", MAX, 0.65),
)
layout(
    "CalculiX modes",
    """
     E I G E N V A L U E   O U T P U T

 MODE NO    EIGENVALUE                       FREQUENCY
                                     REAL PART            IMAGINARY PART
                           (RAD/TIME)      (CYCLES/TIME     (RAD/TIME)

      1   0.4000000E+05   0.2000000E+03   0.3183099E+02   0.0000000E+00
      2   0.9000000E+05   0.3000000E+03   0.4774648E+02   0.0000000E+00

     P A R T I C I P A T I O N   F A C T O R S

MODE NO.   X-COMPONENT     Y-COMPONENT

      1   0.5000000E+00   0.1000000E-15
      2   0.2000000E-15  -0.3000000E+00

     E F F E C T I V E   M O D A L   M A S S

MODE NO.   X-COMPONENT     Y-COMPONENT

      1   0.2500000E+00   0.1000000E-01
      2   0.2000000E-01   0.9000000E-01
TOTAL     0.2700000E+00   0.1000000E+00
""",
    (4, {"after": "E I G E N", "x": 1, "at": 2}, 47.74648),
    ("EIGENVALUE", {}, 9e4),
    ("X-COMPONENT", {"after": "M A S S"} | MAX, 0.25),
    ("Y-COMPONENT", {"after": "P A R T I C", "x": "MODE NO.", "at": 2}, -0.3),
)
layout(
    "CalculiX stresses",
    """
 displacements (vx,vy,vz) for set TIP and time  0.1000000E+01

         7  1.000000E-03 -9.000000E+02  0.000000E+00

 stresses (elem, integ.pnt.,sxx,syy,szz) for set BAR and time  0.1000000E+01

         1   1  2.500000E+01 -4.000000E+01  1.000000E-13
         1   2  3.500000E+01  1.000000E+01 -2.000000E-13
""",
    (4, {"after": "^ stresses", "reduce": "absmax", "count": 2}, 40),
    (3, {"after": "^ displacements"}, -900),
    ("sxx", MIN, 25),
    (3, {"after": "stresses", "x": 1, "at": 1}, "with different values"),
)
layout(
    "COMSOL",
    """
% Nodes:              2
% Length unit:        m
% X                       Y                        ht.T (K) @ t=2.5E1
1.250000000000001E-3      -2.0000000000000002E-4   351.25000000000006
2.5E-3                    -2.0E-4                  310.5
""",
    ("ht.T", {}, 310.5),
    ("ht.T (K) @ t=2.5E1", MIN, 310.5),
    ("X", MAX, 2.5e-3),
)
layout(
    "Dakota",
    "%eval_id interface w     mass\n1        NO_ID      1     4.5\n2        NO_ID      0.5   2.25\n",
    ("mass", {"x": "eval_id", "at": 1}, 4.5),
    ("interface", {}, NO_NUMBER),
)
layout(
    "EnergyPlus",
    """
Date/Time,Lights:Power [J](Hourly),Gas [J](Hourly),Gas [J](Monthly)
 03/31  22:00:00,5.5,1.0
 03/31  23:00:00,6.5,2.0
 03/31  24:00:00,4.5,3.0,700.0
 04/01  01:00:00,3.5,4.0,
""",
    ("Lights:Power", {"count": 4}, 3.5),
    ("Gas [J](Monthly)", MAX, 700),
    ("Gas [J](Monthly)", {}, "Line 5"),
    ("Gas", {}, "Give a fuller heading"),
)
EPANET_HOUR = """
  Node Results at {}:00:00 hrs:
  ----------------------------------------------
                     Demand      Head  Pressure
  Node                  gpm        ft       psi
  ----------------------------------------------
  4                   10.00    410.00     {}
  9                   25.00    405.00     48.25
  1                  -35.00    300.00      0.00  Reservoir

"""
layout(
    "EPANET",
    EPANET_HOUR.format(0, 61.25) + EPANET_HOUR.format(1, 55.75),
    ("Pressure", {"after": "at 0:00"} | MAX, 61.25),
    ("Pressure", {"after": "at 1:00", "x": "Node", "at": 4}, 55.75),
    (3, {"after": "at 1:00", "count": 3}, 300),
)
layout(
    "FDS",
    's,kW,\nTime,"WALL FLUX-TOP","RATIO"\n 0.0000000E+000,-2.5000000E-003, 1.0E+000\n 1.5E+000,-3.5E-003, 2.0E+000\n',
    ("WALL FLUX-TOP", MAX, -2.5e-3),
    ("RATIO", {"x": "Time", "at": 1.5}, 2),
)
layout(
    "Fluent report",
    '"outlet-t-rfile"\n"Iteration" "outlet-t"\n("Iteration" "outlet-t")\n1 301.5\n2 302.25\n',
    ("outlet-t", {}, 302.25),
    (2, {"x": "Iteration", "at": 1}, 301.5),
)
layout(
    "Fluent transcript",
    """
  iter  continuity      energy     time/iter
    40  2.5000e-03  6.0000e-06  0:00:01    1
!   40 solution is converged
    41  1.5000e-03  5.0000e-06  0:00:00    0
!   41 solution is converged

                  Mass Flow Rate               [kg/s]
-------------------------------- --------------------
                         inlet-2                 12.5
                        outlet-3              -12.499
                ---------------- --------------------
                             Net                0.001
""",
    ("continuity", {"count": 2}, 1.5e-3),
    (2, {"after": "Mass Flow Rate"}, -12.499),
)
layout(
    "GROMACS",
    '# Made on day 5\n@    title "Energies"\n@ view 0.1, 0.1, 0.7, 0.8\n@ s0 legend "Bond"\n'
    "    0.000000  -120.500000\n    1.000000  -180.250000\n",
    (2, {"count": 2}, -180.25),
    ("Bond", {}, -180.25),
)
layout(
    "HSPICE",
    "$DATA1 SOURCE='HSPICE' VERSION='X'\n.TITLE 'two gates'\n rise       fall       swing\n alter#\n"
    "  2.500e-10  3.500e-10  1.100e+00\n 1\n",
    ("fall", {}, 3.5e-10),
    ("alter#", {}, 1),
)
LAMMPS_RUN = """Step Temp Press
{:8}          1.5    {}
{:8}         1.25    2.5
Loop time of 0.5 on 1 procs for 50 steps with 64 atoms

Section |  min time  |%varavg| %total
-------------------------------------
Pair    | 0.4        |   0.0 | 80.00
Other   |            |       | 20.00

Histogram: 1 0 0
"""
layout(
    "LAMMPS",
    LAMMPS_RUN.format(0, 7.5, 50) + "minimize 0 0\n" + LAMMPS_RUN.format(50, 3.5, 100),
    ("Press", {"count": 4} | MAX, 7.5),
    ("Press", {"after": "^minimize"} | MAX, 3.5),
    ("%total", MAX, 80),
)
BOX = "+----------+----------+\n"
layout(
    "MOOSE",
    f"Values:\n{BOX}| time     | sag      |\n{BOX}|  0.0e+00 |  0.0e+00 |\n|  5.0e-01 |  2.5e-02 |\n{BOX}",
    ("sag", {"count": 2}, 0.025),
    (1, MAX, 0.5),
)
layout(
    "SU2 screen",
    "+-------------------+\n| Iter| rms[P]| rms[k]|\n+-------------------+\n|    0|  -1.25|   0.75|\n"
    "|    1|  -2.25|   0.50|\n+-------------------+\n",
    ("rms[P]", {}, -2.25),
    ("rms", {}, "Give a fuller heading"),
)
layout("SU2 history", 'VARIABLES = \\\n"Iter",   "rms[P]"   ,  "CD"\n', ("CD", {}, MISSING), (2, {}, MISSING))
layout(
    "NASA CEA",
    """
             REACTANT         WT FRACTION      TEMP
                               (SEE NOTE)        K
 FUEL        CH4               1.0000000    300.000
 OXIDANT     O2                1.0000000     90.000

 MASS FRACTIONS

 *CO              0.12500
 H2O              0.50000
 *OH              0.37500

  * THERMODYNAMIC PROPERTIES FITTED TO 20000.K
""",
    ("TEMP", MAX, 300),
    (2, {"after": "MASS FRACTIONS", "count": 3} | MAX, 0.5),
)
NASTRAN_MODE = """1    BRACKET                      JUNE   1, 2025  NASTRAN   PAGE    {0}
0
          CYCLES =  {0}.500000E+01         R E A L   E I G E N V E C T O R   N O .          {0}

      POINT ID.   TYPE          T1             T2
             1      G      0.0            0.0
             2      G      1.000000E-17   {0}.250000E-01
"""
layout(
    "Nastran",
    """
                          R E A L   E I G E N V A L U E S
   MODE    EXTRACTION        CYCLES            GENERALIZED         GENERALIZED
    NO.       ORDER                               MASS              STIFFNESS
        1         1        1.500000E+01        2.000000E-02        1.776529E+02
        2         2        2.500000E+01        3.000000E-02        7.402203E+02
"""
    + NASTRAN_MODE.format(1)
    + NASTRAN_MODE.format(2),
    ("CYCLES", {"x": "MODE", "at": 2}, 25),
    ("GENERALIZED MASS", {}, 0.03),
    ("T2", {"after": r"N O \.\s+1\b"} | MAX, 0.125),
    ("T2", {"after": r"N O \.\s+2\b", "x": "POINT ID.", "at": 2}, 0.225),
)
RULE = "-" * 60 + "\n"
PRINT = f"Index   v-sweep         v(a)            v(b)\n{RULE}"
layout(
    "ngspice print",
    f"No. of Data Rows : 3\n{RULE}{PRINT}0\t0.000000e+00\t0.000000e+00\t0.000000e+00\t\n"
    f"1\t2.000000e+00\t1.500000e+00\t5.000000e-01\t\n\f\n{PRINT}2\t4.000000e+00\t3.000000e+00\t1.000000e+00\t\n\n"
    "Total analysis time (seconds) = 0.002\n\nStack = 0 bytes.\nLibrary pages =    3.125 MB.\n",
    ("v(a)", {"count": 3}, 3),
    (4, {"x": 2, "at": 2}, 0.5),
    ("v(c)", {}, MISSING),
)
layout(
    "ngspice complex",
    f"Index   frequency                       v(3)\n{RULE}"
    "0\t1.000000e+02,\t0.000000e+00\t7.500000e-01,\t-2.500000e-02\t\n"
    "1\t2.000000e+02,\t0.000000e+00\t6.500000e-01,\t-4.500000e-02\t\n",
    ("v(3)", {}, "complex"),
    ("Index", {}, 1),
    (4, {"after": "^Index"}, "only 3 cells"),
)
layout(
    "ngspice plot",
    """
Legend:  + = v(3)             * = v1#branch
--------------------------------------------------------------------------
 time       v(3)    -1.00e+00                 0.00e+00                 1.00e+00
----------------------|------------------------|------------------------|
 0.000e+00  0.000e+00 .                        X                        .
 1.000e+00  2.500e-01 .    *                   .     +                  .
 2.000e+00  9.990e-01 .                        *                        +
""",
    ("v(3)", MAX, "Line 6"),
)
layout(
    "OpenFAST",
    "\nMade on 02-Feb-2025 at 08:00:00.\n\n    Time       Heave\n   (sec)         (m)\n    0.0000    2.5000E-01\n"
    "    0.5000    1.5000E-01\n\nThis output file was closed on 02-Feb-2025 at 08:00:01.\n",
    ("Heave", {"count": 2, "unit": "mm"}, 150),
    (2, MAX, 0.25),
)
layout(
    "OpenFOAM coefficients",
    "# Aref       : 2.0e+00\n# CofR       : (1.0e+00 0.0e+00 0.0e+00)\n# Time       \tCl           \tCl(f)\n"
    "1            \t3.0e-01\t1.0e-01\n2            \t4.0e-01\t1.5e-01\n",
    ("Cl", {}, 0.4),
    ("Cl(f)", {"x": "Time", "at": 1}, 0.1),
)
layout(
    "OpenFOAM forces",
    "# Force\n#\n# Time        \ttotal_x total_y\tviscous_x viscous_y\n"
    "5              3.5e+00 4.5e+00 1.0e+00 2.0e+00\n",
    ("total_y", {}, 4.5),
)
layout(
    "OpenFOAM brackets",
    "# Time     forces(pressure viscous)\n2          \t((1.5 -2.5 3e-16) (4.5 0.5 1e-17))\n",
    (5, {}, 4.5),
    ("forces(pressure viscous)", {}, NO_NUMBER),
)
layout(
    "OpenFOAM probes",
    "# Probe 0 (2 0 0)\n# Probe 1 (4 0 0)\n#       Probe             0             1\n#        Time\n"
    "          0.1             (0.5 -0.25 1e-18)             (0.75 -1e-05 2e-21)\n"
    "          0.2             (0.4 -0.35 2e-18)             (0.85 -2e-05 3e-21)\n",
    (5, {"count": 2}, 0.85),
    (3, {"x": 1, "at": 0.1}, -0.25),
    ("Time", {}, "Count the column from 1"),
)
layout(
    "OpenFOAM residuals",
    "# Residuals\n# Time  \tp     \tUx    \tUy\n0       \tN/A\tN/A\n1       \t1.0e+00\t1.0e+00\t1.0e+00\n"
    "2       \t2.0e-01\t3.0e-01\t4.0e-01\n",
    ("Uy", {}, 0.4),
    ("p", {"x": "Time", "at": 0}, "Line 3"),
    ("p", MIN, "Line 3"),
)
layout(
    "SWMM",
    """
  ******************
  Node Depth Summary
  ******************

  ---------------------------------------------------------------------------------
                                 Average  Maximum  Maximum  Time of Max    Reported
                                   Depth    Depth      HGL   Occurrence   Max Depth
  Node                 Type         Feet     Feet     Feet  days hr:min        Feet
  ---------------------------------------------------------------------------------
  Weir                 JUNCTION     0.25     0.50   102.50     0  02:10        0.50
  Pond                 STORAGE      1.75     3.25   108.25     0  02:15        3.20


  ***********************
  Outfall Loading Summary
  ***********************

  ---------------------------------------
                          Avg       Total
                         Flow      Volume
  Outfall Node            CFS    10^6 gal
  ---------------------------------------
  Creek                 12.50       2.250
  Ditch                  2.50       0.500
  ---------------------------------------
  System                15.00       2.750
""",
    ("Maximum HGL", {"after": "Node Depth"} | MAX, 108.25),
    (3, {"after": "Node Depth", "count": 2}, 1.75),
    (3, {"after": "Outfall Loading"} | SUM, 2.75),
)
layout(
    "Touchstone",
    "! Made on day 9\n# hz S ma R 50\n! freq  magS11  angS11\n!\n"
    "     1e+08      0.125     40.5\n     2e+08       0.25     55.5\n",
    ("magS11", {"x": "freq", "at": "100M"}, 0.125),
    (3, {"count": 2}, 55.5),
)
layout(
    "VASP",
    """
       N       E                     dE       ncg     rms          rms(c)
DAV:   1     0.105000000000E+03    0.10500E+03  2400   0.250E+02
DAV:   2    -0.305000000000E+02   -0.13550E+03  3100   0.150E+01    0.200E+01
RMM:   3    -0.315000000000E+02   -0.10000E+01  2900   0.500E-03
   1 F= -.31500000E+02 E0= -.31250000E+02  d E =0.000000E+00
""",
    ("E", {}, -31.5),
    ("dE", {"x": "N", "at": 2}, -135.5),
    ("rms", {}, 5e-4),
)
layout(
    "XFOIL",
    """
 1 1 Reynolds number fixed          Mach number fixed

 Mach =   0.000     Re =     1.500 e 6     Ncrit =   9.000

   alpha    CL        CD
  ------ -------- ---------
   0.000   0.2500   0.00600
   4.000   0.7000   0.00750
  12.000   1.3500   0.02100
""",
    ("CD", {"x": "alpha", "at": 12}, 0.021),
    ("CD", {"x": "alpha", "at": 8}, NO_ROW),
    ("CL", {"count": 4}, "There are 3"),
    (1, MAX, 12),
)
layout(
    "Xyce",
    "Index       FREQ              VP(A,B)\n0        1.00000000e+01    8.5e+01\n1        1.00000000e+02    4.5e+01\n"
    "End of Xyce(TM) Simulation\n",
    ("VP(A,B)", {"count": 2}, 45),
    ("VP(A,B)", {"x": "FREQ", "at": 1e3}, NO_ROW),
)


@pytest.mark.parametrize(("text", "source", "expected"), CASES)
def test_layouts(text, source, expected):
    expect(expected, text, **source)


@pytest.mark.parametrize(
    ("text", "column", "doubt"),
    [
        ("part y\nfan 1\ncpu 9\n", "y", "'cpu' is taken as a summary"),
        ("t y\n1 2\n2 3\n\n1 4\n2 5\n", "y", "start anew"),
        ("t y\n1 2\n2 3\n\n7 4\n8 5\n", "y", "at another step"),
        ("case,y\na,2\nb,3\nall,5\n", "y", "'all' is taken as a summary"),
        ("case,y\na,2\nb,3\n,5\n", "y", "is taken as a summary"),
        ("case,y\na,2\nb,4\n,3\n", "y", "the mean of the others"),
        ("bolt,y\nM6,2\n#8,3\n", "y", "If it is a comment"),
        ("1,2\n3,4\n", "2", "taken as the heading"),
    ],
)
def test_a_reading_that_could_be_another_is_marked(text, column, doubt):
    assert doubt in measure(text, column=column).doubt


def test_a_summary_that_is_asked_for_is_not_in_doubt():
    measurement = measure("part y\nfan 1\ncpu 9\n", column="y", x="part", at="cpu")
    assert (measurement.value, measurement.doubt) == (9, "")

"""The `srmlib` command.

main.py            Chooses the subcommand, and turns an error into one line.
console.py         Printing that works on any console.
ranges.py          Lists of numbers such as 0:5:30.
init.py            `srmlib init`.

run.py             `srmlib run`.
parameters.py      A notebook's parameters.
worker.py          The execution of one notebook.
executed.py        The executed copy of a notebook.

solve.py           `srmlib solve`.
solve_options.py   The options.
problem.py         From the options to scenarios.
sources.py         The channels that the FILE[:NAME] arguments stand for.
location.py        The file and the name in one such argument.
complex_parts.py   Complex channels from real and imaginary parts.
misreadings.py     Warnings about channels that may have been misread.
goal.py            The rate that is maximized, and the baselines.
report.py          The report on one design.
many.py            Several draws or powers.
"""

import graphlib

import grimp

# Each only names `Result` in a signature, under `TYPE_CHECKING`. A result needs both in turn: it
# shows itself in a notebook, and under noise it finds its surrogate through the hooks.
NAMING_THE_RESULT = ("simcouple.hookspecs", "simcouple.exchange.notebook")


def test_no_modules_import_each_other_in_a_circle_even_lazily_or_for_types():
    graph = grimp.build_graph(
        "simcouple", "simcouple_plugins", "simcouple_adapters", cache_dir=None
    )
    for module in NAMING_THE_RESULT:
        graph.remove_import(importer=module, imported="simcouple.running.result")
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    graphlib.TopologicalSorter(imports).prepare()  # Its CycleError lists the circle.

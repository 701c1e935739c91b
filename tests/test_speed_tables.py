import runpy


def test_the_lists_of_compiled_and_differentiated_functions_are_current(root):
    for path, text in runpy.run_path(str(root / "tools" / "speed_tables.py"))["pages"]().items():
        assert " sumc " in text
        assert path.read_text(encoding="utf-8") == text, "run tools/speed_tables.py"

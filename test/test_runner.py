"""scripts/run-tests passes only when each file ran a test."""

import os
import pathlib
import subprocess
import tempfile
import unittest

TOP = pathlib.Path(__file__).resolve().parents[1]
CASE = "import unittest\nclass Case(unittest.TestCase):\n"


class Runner(unittest.TestCase):
    def passes(self, files):
        with tempfile.TemporaryDirectory() as directory:
            paths = [pathlib.Path(directory, name) for name in files]
            for path in paths:
                path.write_text(files[path.name])
            return subprocess.run([TOP / "scripts/run-tests", *paths], capture_output=True,
                                  env={**os.environ, "TEST_DATABASE": "rabbit_runner"}).returncode == 0

    def test_no_files(self):
        self.assertFalse(self.passes({}))

    def test_python(self):
        self.assertTrue(self.passes({"test_a.py": CASE + "  def test_it(self): pass"}))
        self.assertFalse(self.passes({"test_a.py": CASE + "  def test_it(self): self.fail()"}))
        self.assertFalse(self.passes({"test_a.py": CASE + "  def tset_it(self): pass"}))
        self.assertFalse(self.passes({"test_a.py": CASE + "  def test_it(self): self.skipTest('no')"}))

    def test_pgtap(self):
        good = "SELECT plan(1); SELECT pass(); SELECT * FROM finish();"
        self.assertTrue(self.passes({"a.sql": good}))
        self.assertFalse(self.passes({"a.sql": good, "b.sql": ""}))
        self.assertFalse(self.passes({"a.sql": good, "b.sql": "SELECT no_plan(); SELECT * FROM finish();"}))
        self.assertFalse(self.passes({"a.sql": good, "b.sql": "SELECT plan(0);"}))

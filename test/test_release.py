"""The files that describe a release agree, and a script that was released stays as it was."""

import json
import pathlib
import re
import subprocess
import unittest

TOP = pathlib.Path(__file__).resolve().parents[1]


class Release(unittest.TestCase):
    def setUp(self):
        self.version = re.search(r"(?m)^default_version = '(.*)'$", (TOP / 'rabbit.control').read_text())[1]
        self.meta = json.loads((TOP / 'META.json').read_text())

    def test_one_version(self):
        self.assertRegex(self.version, r'^\d+\.\d+\.\d+$')
        self.assertEqual(self.meta['version'], self.version)
        self.assertEqual(self.meta['provides']['rabbit']['version'], self.version)
        self.assertRegex((TOP / 'debian/changelog').read_text(), rf'\Arabbit \({re.escape(self.version)}-\d+\)')

    def test_meta_has_what_pgxn_requires(self):
        for key in 'name', 'version', 'abstract', 'maintainer', 'license', 'provides', 'meta-spec':
            self.assertTrue(self.meta.get(key), key)
        self.assertEqual(self.meta['provides']['rabbit']['file'], f'sql/rabbit--{self.version}.sql')
        self.assertTrue((TOP / self.meta['provides']['rabbit']['file']).is_file())

    @unittest.skipUnless((TOP / 'sql/released.sha256').exists(), 'nothing has been released')
    def test_released_scripts_are_unchanged(self):
        checked = subprocess.run(['sha256sum', '--check', '--strict', 'sql/released.sha256'],
                                 cwd=TOP, capture_output=True, text=True)
        self.assertEqual(checked.returncode, 0, f'{checked.stdout}Put the change in a new version and its update.')

#!/bin/bash
# Usage: scripts/in-debian SUITE test/packages.sh
#
# Follows each way to get the extension, as an ordinary user with sudo on a new system, and runs
# a query after each.  It changes the system, so it is only for one that will be thrown away.
set -euo pipefail

if [ "$(id -u)" = 0 ]; then
    [ "$PWD" = /rabbit ] || { echo "Run this with make test-packages." >&2; exit 2; }
    scripts/need sudo git
    useradd --create-home newcomer
    echo 'newcomer ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/newcomer
    chown -R newcomer /rabbit
    exec sudo --user=newcomer --set-home "$0"
fi

step() {
    echo "== $*"
}

installed_files() {
    find "$(pg_config --sharedir)" "$(pg_config --pkglibdir)" -name 'rabbit*'
}

expect_nothing_installed() {
    [ -z "$(installed_files)" ] || { echo "Left installed: $(installed_files)" >&2; exit 1; }
}

expect_an_answer() {
    local output
    output=$(pg_virtualenv psql -XAtq -v ON_ERROR_STOP=1 -c "CREATE EXTENSION rabbit VERSION '0.1.0'" \
        -c 'ALTER EXTENSION rabbit UPDATE' -c 'DROP EXTENSION rabbit' -c 'CREATE EXTENSION rabbit' -f /rabbit/demo/city.sql \
        -c "SELECT * FROM rabbit('department:sort(count(employee):desc):first.name')")
    grep -x '"POLICE"' <<<"$output" || { echo "Wrong answer: $output" >&2; exit 1; }
}

git init -q --initial-branch=main
git add -A
git -c user.name=test -c user.email=test@localhost commit -qm 'The tree under test'
git clone -q "file://$PWD" ~/clone
cd ~/clone

step make demo
make demo | tee ~/demo.out
grep -q '{"name": "POLICE", "size": 1100}' ~/demo.out
expect_nothing_installed

step make install, from a clone
sudo make -s install
expect_an_answer
sudo make -s uninstall
expect_nothing_installed

step make dist
make dist
scripts/need pgxnclient
(cd && pgxn install --sudo -- ~/clone/dist/rabbit-*.zip)
expect_an_answer
sudo make -s uninstall
expect_nothing_installed

step make deb
DEBEMAIL='A Packager <packager@localhost>' make deb
[ "$(dpkg-deb --field dist/*.deb Maintainer)" = 'Rabbit for PostgreSQL <packager@localhost>' ]
sudo dpkg --install dist/postgresql-*-rabbit_*.deb
expect_an_answer
sudo dpkg --remove "$(dpkg-deb --field dist/*.deb Package)"
expect_nothing_installed

MODULE_big = rabbit
EXTENSION = rabbit
DATA = $(wildcard sql/rabbit--*.sql *.psql)
SOURCES = $(sort $(wildcard src/*.c src/*/*.c src/*/*/*.c))
OBJS = $(SOURCES:.c=.o)

REGRESS_FILES = $(filter-out $(DATA),$(sort $(wildcard sql/*.sql)))
REGRESS = $(basename $(notdir $(REGRESS_FILES)))
REGRESS_OPTS = --load-extension=rabbit --encoding=UTF8

PG_CPPFLAGS = -Isrc
# The server loads libraries into one namespace, so export only the entry points.
PG_CFLAGS = -fvisibility=hidden
PG_CPPFLAGS += '-DPGDLLEXPORT=__attribute__((visibility("default")))'
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))
ifdef PGXS
include $(PGXS)
else
all install installcheck:
	$(error $(PG_CONFIG) finds no PostgreSQL server headers; install them, or run "make demo", which does)
endif

$(OBJS): $(wildcard src/*.h src/*/*.h src/*/*/*.h)

# "make src/check/check.tidy" checks one file with the compiler's warnings and clang-tidy's as errors.
%.tidy: %.c
	@$(CC) $(CFLAGS) $(CPPFLAGS) -Werror -S -o /dev/null $<
	@clang-tidy --quiet $< -- $(patsubst -I/%,-isystem /%,$(CPPFLAGS)) -std=gnu99 -Wall -fno-caret-diagnostics

# A library for test/verifier, wherever it asks for one.
%/broken_plans.so: test/verifier/broken_plans.c $(filter-out src/api/module.o,$(OBJS))
	$(CC) $(CFLAGS) $(CPPFLAGS) -shared -o $@ $^

# The targets below install the Debian packages that they lack, so they work without PGXS too.
# docs/testing.md describes them.

SERVER_PACKAGES = gcc libc6-dev postgresql-NN postgresql-server-dev-NN
TEST_PACKAGES = $(SERVER_PACKAGES) postgresql-NN-pgtap libtap-parser-sourcehandler-pgtap-perl python3-psycopg
CLIENT_PACKAGES = default-jdk-headless libpostgresql-jdbc-java odbc-postgresql python3-pyodbc
LINT_PACKAGES = git clang-format clang-tidy shellcheck flake8 mypy python3-psycopg
ROOT_PACKAGES = debootstrap debian-archive-keyring

SQL_TESTS = $(REGRESS_FILES) $(sort $(wildcard test/*.sql))
PYTHON_TESTS = $(sort $(wildcard $(foreach dir,test test/* examples examples/* bench,$(dir)/test_*.py)))
CLIENT_TESTS = test/servers/test_clients.py
TESTS = $(SQL_TESTS) $(filter-out $(CLIENT_TESTS),$(PYTHON_TESTS))

DEBIAN_15 = bookworm
DEBIAN_17 = trixie
DEBIAN_18 = forky
RELEASE = rabbit-$(shell sed -n "s/^default_version = '\(.*\)'/\1/p" rabbit.control)

.PHONY: demo test test-clients test-sanitize test-packages test-tools lint bench dist deb

demo:
	@scripts/need $(SERVER_PACKAGES)
	@scripts/with-server demo/run

test:
	@scripts/need $(TEST_PACKAGES)
	@scripts/with-server scripts/run-tests $(TESTS)

test-clients:
	@scripts/need $(TEST_PACKAGES) $(CLIENT_PACKAGES)
	@scripts/with-server scripts/run-tests $(CLIENT_TESTS)

test-sanitize: TESTS = $(SQL_TESTS) $(filter test/fuzz/%,$(PYTHON_TESTS))
test-sanitize:
	@scripts/need $(TEST_PACKAGES)
	@scripts/sanitize $(TESTS)

test-pg%:
	$(if $(DEBIAN_$*),,$(error No Debian suite is known to have PostgreSQL $*))
	@scripts/need $(ROOT_PACKAGES)
	@scripts/in-debian $(DEBIAN_$*) make test COPT=-Werror TESTS='$(TESTS)'

test-packages:
	@scripts/need $(ROOT_PACKAGES)
	@scripts/in-debian $(DEBIAN_15) test/packages.sh

test-tools:
	@scripts/need $(TEST_PACKAGES) $(CLIENT_PACKAGES) $(LINT_PACKAGES) $(ROOT_PACKAGES)

lint:
	@scripts/need $(SERVER_PACKAGES) $(LINT_PACKAGES)
	@scripts/lint

bench:
	@scripts/need $(SERVER_PACKAGES) python3-psycopg
	@scripts/with-server bench/run $(BENCH)

dist:
	mkdir -p dist
	git archive --prefix=$(RELEASE)/ --output=dist/$(RELEASE).zip HEAD

deb:
	@scripts/need $(SERVER_PACKAGES) build-essential debhelper postgresql-server-dev-all
	@scripts/build-deb

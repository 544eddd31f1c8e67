\echo Use "ALTER EXTENSION rabbit UPDATE TO '0.2.0'" to load this file. \quit

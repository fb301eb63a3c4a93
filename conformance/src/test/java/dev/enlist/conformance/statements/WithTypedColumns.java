package dev.enlist.conformance.statements;

import dev.enlist.conformance.OnBothPaths;
import org.junit.jupiter.api.BeforeEach;

/** Adds a table {@code p} of two rows, whose columns have types that a string is not. */
abstract class WithTypedColumns extends OnBothPaths {

    static final String KEY = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11";

    enum Status {
        NEW,
        DONE,
        ON_HOLD
    }
    /** The extension is made once for the server, in a schema that no test drops. */
    @BeforeEach
    final void createTables() {
        pg.execute(
                "do $$ begin perform pg_advisory_xact_lock(7); create extension if not exists citext schema pg_catalog; end $$",
                "create type state as enum ('NEW', 'DONE'); create type low as enum ('new', 'done', 'on_hold'); create domain mail as citext",
                """
                create table p (id int primary key, doc jsonb, key uuid, ip inet, status state, low low, lows low[], done boolean,
                    email citext, alias mail, code char(5), body text, tags text[], sizes int[], at timestamptz, day text)""",
                """
                insert into p values
                    (1, '{"a": 1}', '%s', '10.0.0.1', 'NEW', 'new', '{new}', false, 'Ann@x.org', 'Ann', 'ab', 'hello', '{x}', '{1,2}', '2020-01-01Z'),
                    (2, '[2]', null, '10.0.0.2', 'DONE', 'done', '{}', true, 'bob@x.org', 'Bob', 'cd', 'ann@X.org', '{y}', '{3}', null)""".formatted(KEY));
    }
}

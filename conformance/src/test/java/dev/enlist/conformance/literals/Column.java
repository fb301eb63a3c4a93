package dev.enlist.conformance.literals;

import java.util.List;
import java.util.Locale;

/**
 * A column of one row.
 *
 * @param later the type that another program gives it
 * @param equal a text that is equal to the stored one in its type, but is written in another way where the type allows
 */
record Column(String name, String type, String later, String stored, String equal, String other) {

    static final String KEY = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11";

    static final List<Column> ALL = List.of(
            new Column("body", "text", "citext", "New", "New", "NEW"),
            new Column("short", "varchar(40)", "uuid", KEY, KEY, KEY.toUpperCase(Locale.ROOT)),
            new Column("email", "citext", "text", "New", "nEW", "done"),
            new Column("code", "char(5)", "text", "ab", "ab  ", "NEW"),
            new Column("n", "int", "text", "1", "001", "7"),
            new Column("small", "int", "bigint", "2", "2", "5000000000"),
            new Column("price", "numeric", "real", "0.1", "0.10", "7"),
            new Column("ratio", "real", "numeric", "0.1", "0.1", "7"),
            new Column("done", "boolean", "text", "true", "yes", "f"),
            new Column("key", "uuid", "text", KEY, KEY.toUpperCase(Locale.ROOT), KEY.replace('a', 'b')),
            new Column("day", "date", "timestamp", "2020-01-01", "2020-01-01 12:34", "2021-02-03"),
            new Column("doc", "jsonb", "text", "{\"NEW\": 1, \"1\": 2}", "{\"1\":2,\"NEW\":1}", "1"),
            new Column("status", "state", "text", "NEW", "NEW", "DONE"),
            new Column("low", "low", "text", "new", "new", "done"),
            new Column("word", "text", "low", "new", "new", "done"),
            new Column("tags", "text[]", "text", "{NEW,DONE}", "NEW", "{NEW,DONE}"),
            new Column("names", "text[]", "jsonb", "{}", "{}", "[]"),
            new Column("sizes", "int[]", "bigint[]", "{1,7}", "1", "7"),
            new Column("lows", "low[]", "text[]", "{new,done}", "new", "done"));

    Column altered() {
        return new Column(name, later, later, stored, equal, other);
    }

    boolean isArray() {
        return type.endsWith("[]");
    }

    String labelOf(Value.Status status) {
        return type.startsWith("low") ? status.name().toLowerCase(Locale.ROOT) : status.name();
    }

    @Override
    public String toString() {
        return name + " " + type;
    }
}

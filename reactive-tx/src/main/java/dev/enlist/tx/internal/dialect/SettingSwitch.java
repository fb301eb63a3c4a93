package dev.enlist.tx.internal.dialect;

import dev.enlist.tx.spi.wire.Command;
import java.util.ArrayList;
import java.util.List;
import java.util.StringJoiner;

/**
 * Writes the statement that takes a PostgreSQL transaction from one command's settings to the next one's. Names and values
 * are bound, so all tenants share its text. Every change is local, and so ends with the transaction or its savepoint.
 */
public final class SettingSwitch {

    /**
     * A setting's former value is kept on the server, in a custom setting with this prefix. That takes no round trip, and a
     * rollback to a savepoint treats both alike. A letter stands before the value, to tell an empty value from none.
     */
    private static final String SAVED = "enlist_saved.";

    private final StringJoiner calls = new StringJoiner(", ", "select ", "");
    private final List<String> values = new ArrayList<>();
    private final List<Setting> plain = new ArrayList<>();
    private boolean readsServer;

    public void set(String name, String value) {
        plain.add(new Setting(name, value));
        add(name, marker(value));
    }

    /** Keeps the present value for {@link #restore}. */
    public void save(String name) {
        readsServer = true;
        add(SAVED + name, "pg_catalog.concat('v', pg_catalog.current_setting(" + marker(name) + ", true))");
    }

    /** Puts the saved value back, or the default if none was saved. */
    public void restore(String name) {
        readsServer = true;
        add(name, "pg_catalog.substr(nullif(pg_catalog.current_setting(" + marker(SAVED + name) + ", true), ''), 2)");
    }

    private void add(String name, String value) {
        calls.add("pg_catalog.set_config(" + marker(name) + ", " + value + ", true)");
    }

    private String marker(String value) {
        values.add(value);
        return "$" + values.size();
    }

    /** None if nothing was asked for. Where the snapshot lasts, it is not taken early unless a value must be read. */
    public List<Command> commands(Characteristics transaction) {
        if (values.isEmpty()) {
            return List.of();
        }
        return Postgres.keepsSnapshot(transaction) && !readsServer
                ? plain.stream()
                        .map(setting -> Postgres.DIALECT.apply(setting, transaction))
                        .toList()
                : List.of(Controls.sql(calls.toString(), List.copyOf(values)));
    }
}

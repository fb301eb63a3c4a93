package dev.enlist.sql.internal.script;

import static dev.enlist.tx.internal.text.Words.literal;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.enlist.tx.internal.text.SettingChange;
import java.util.HexFormat;
import java.util.function.Consumer;

/**
 * Builds statements that save a setting's value in a custom setting, and restore it from there. A value saved on the
 * server in this way follows rollbacks to savepoints, and costs no round trip.
 */
final class KeptSettings {

    /** Saves a value behind the prefix {@code =}, which tells an empty value from one that was never saved. */
    private static final String KEEP =
            "select pg_catalog.set_config(%2$s, '=' || pg_catalog.current_setting(%1$s, true), true)";

    private static final String VALUE = "pg_catalog.substr(nullif(pg_catalog.current_setting(%2$s, true), ''), 2)";
    private static final String PUT_BACK = "select pg_catalog.set_config(%1$s, " + VALUE + ", true) where " + VALUE
            + " is distinct from pg_catalog.current_setting(%1$s, true)";

    private KeptSettings() {}

    static String keep(String name) {
        return format(KEEP, name, "");
    }

    static String putBack(String name) {
        return format(PUT_BACK, name, "");
    }

    static boolean isIdentity(String name) {
        return SettingChange.IDENTITY.contains(name);
    }

    /** Saves the session's user and role under a label. */
    static void keepIdentity(String label, Consumer<String> add) {
        SettingChange.IDENTITY.forEach(name -> add.accept(format(KEEP, name, label)));
    }

    /**
     * Runs a statement as the user and role that were saved under the label. A real commit needs no privileges, but the
     * statements that emulate one do.
     */
    static void runAs(String label, String sql, Consumer<String> add) {
        keepIdentity("now", add);
        become(label, add);
        add.accept(sql);
        become("now", add);
    }

    private static void become(String label, Consumer<String> add) {
        // A rollback or RESET ALL erases the saved identity, and the current one is then left as it is.
        SettingChange.IDENTITY.forEach(
                name -> add.accept(format(PUT_BACK + " and " + VALUE + " is not null", name, label)));
    }

    private static String format(String sql, String name, String label) {
        String keeper = "enlist.kept_" + HexFormat.of().formatHex((label + " " + name).getBytes(UTF_8));
        return sql.formatted(literal(name), literal(keeper));
    }
}

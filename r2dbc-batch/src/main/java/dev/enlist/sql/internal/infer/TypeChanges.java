package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Verb;

/** How running a statement affects the server's answers about the types of later statements. */
public final class TypeChanges {

    private TypeChanges() {}

    /** Whether answers that are known may not hold for a later statement. */
    public static boolean mayVoidAnswers(SqlFacts statement) {
        return statement.verb() == Verb.DEFINITION
                || statement.verb() == Verb.DO
                || (!statement.settings().isEmpty()
                        && statement.settings().stream().anyMatch(TypeChanges::isSearchPath));
    }

    /**
     * Whether the statement has to run before the server is asked about a later one. For example, a LOCK must come
     * before the snapshot is taken, and a role decides what a name means. A custom setting, such as {@code app.tenant},
     * affects neither.
     */
    public static boolean mustRunBeforeAsking(SqlFacts statement) {
        return !statement.verb().isPlanned()
                || statement.settings().stream()
                        .anyMatch(change -> change.name().indexOf('.') < 0);
    }

    /** Drops what is known if the statement may change a column's type, or what a name means to its session. */
    public static void beforeRunning(SqlFacts statement, DriverSession session) {
        if (statement.verb().isPlanned() && statement.settings().isEmpty()) {
            return;
        }
        if (statement.verb() == Verb.DO
                || statement.head(0).equals("alter")
                || statement.head(0).equals("drop")) {
            SchemaChanges.suspect(session);
        } else if (statement.verb() == Verb.DEFINITION) {
            Trust.of(session).doubt();
        }
        boolean temporary = statement.head(0).equals("create")
                && statement.head().stream().limit(4).anyMatch(word -> word.matches("temp(orary)?"));
        if (temporary || statement.settings().stream().anyMatch(change -> !change.local() && isSearchPath(change))) {
            KnownTypes.setApart(session, !temporary);
        }
    }

    private static boolean isSearchPath(SettingChange change) {
        return change.name().equalsIgnoreCase("search_path");
    }
}

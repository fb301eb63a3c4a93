package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Verb;

/** What a statement does to the answers about the statements after it. */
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
     * Whether it has to run before a later statement is asked about: a LOCK comes before the snapshot, and a role decides
     * what a name means. A custom setting, such as {@code app.tenant}, decides neither.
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

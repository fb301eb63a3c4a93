package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.driver.SessionDependentValues;
import dev.enlist.sql.internal.infer.TypeChanges;
import dev.enlist.sql.internal.infer.TypedStatements;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.text.SqlFacts;
import io.r2dbc.spi.Blob;
import io.r2dbc.spi.Clob;
import io.r2dbc.spi.Parameter;
import java.util.List;
import java.util.function.Predicate;

/** Finds what a command's values have to wait for: streamed content, or an earlier statement of the command. */
public final class Dependencies {

    private Dependencies() {}

    /**
     * Whether the command has a value that must wait. A flight is encoded in one go, so it cannot hold such a value.
     */
    static boolean forbidOneFlight(SqlCommand command) {
        List<BoundSql> statements = command.statements();
        return lastWith(statements, Dependencies::hasStreamedValue) >= 0
                || (statements.size() > 1
                        && (anyBefore(
                                        command,
                                        lastWith(statements, SessionDependentValues::anyIn),
                                        Dependencies::mayChangeTheZone)
                                || voidsItsOwnAnswers(command)));
    }

    private static boolean mayChangeTheZone(SqlFacts statement) {
        return !statement.verb().isPlanned() || !statement.settings().isEmpty();
    }

    private static boolean voidsItsOwnAnswers(SqlCommand command) {
        return mayAffectTypes(command) && anyBefore(command, lastAskedAbout(command), TypeChanges::mayVoidAnswers);
    }

    /** Whether one of the command's statements must run before the server is asked about a later one. */
    public static boolean mustRunBeforeAsking(SqlCommand command) {
        return anyBefore(command, lastAskedAbout(command), TypeChanges::mustRunBeforeAsking);
    }

    /** Whether the server may have to be asked about one of its statements. */
    public static boolean mayNeedQuestion(SqlCommand command) {
        return lastAskedAbout(command) >= 0;
    }

    private static int lastAskedAbout(SqlCommand command) {
        return command.infersTypes()
                ? Math.max(
                        lastWith(command.statements(), TypedStatements::mayNeedQuestion),
                        Math.max(command.lastReadingParts(), command.lastWritingJson()))
                : -1;
    }

    /** Whether the command may change which types later statements need. */
    public static boolean mayAffectTypes(SqlCommand command) {
        return anyBefore(command, command.statements().size(), TypeChanges::mayVoidAnswers);
    }

    /** The index of the last statement that passes the test, or -1. */
    static int lastWith(List<BoundSql> statements, Predicate<BoundSql> test) {
        int last = statements.size() - 1;
        while (last >= 0 && !test.test(statements.get(last))) {
            last--;
        }
        return last;
    }

    private static boolean anyBefore(SqlCommand command, int end, Predicate<SqlFacts> test) {
        List<BoundSql> statements = command.statements();
        for (int i = 0; i < end; i++) {
            // A bulk write repeats one text.
            boolean repeated = i > 0
                    && statements.get(i).sql().equals(statements.get(i - 1).sql());
            if (!repeated && test.test(command.facts(i))) {
                return true;
            }
        }
        return false;
    }

    private static boolean hasStreamedValue(BoundSql statement) {
        for (Object value : statement.values()) {
            // Rule out the common classes first, because an instanceof test for an interface is slow when it fails.
            if (!(value instanceof Number || value instanceof String)) {
                Object inner = value instanceof Parameter parameter ? parameter.getValue() : value;
                if (inner instanceof Blob || inner instanceof Clob) {
                    return true;
                }
            }
        }
        return false;
    }
}

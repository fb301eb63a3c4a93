package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.driver.LateValues;
import dev.enlist.sql.internal.infer.TypedStatements;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.spi.text.SqlFacts;
import io.r2dbc.spi.Blob;
import io.r2dbc.spi.Clob;
import io.r2dbc.spi.Parameter;
import java.util.List;
import java.util.function.Predicate;

/** What a command's values have to wait for: their own pieces, or a statement that comes before them. */
public final class Dependencies {

    private Dependencies() {}

    /** A flight is encoded in one go, so nothing in it can wait. */
    static boolean forbidOneFlight(SqlCommand command) {
        List<BoundSql> statements = command.statements();
        return lastWith(statements, Dependencies::hasStreamedValue) >= 0
                || (statements.size() > 1
                        && (anyBefore(command, lastWith(statements, LateValues::anyIn), LateValues::mayAffect)
                                || anyBefore(
                                        command,
                                        lastWith(statements, TypedStatements::mayNeedTypes),
                                        TypedStatements::mayAffect)));
    }

    /** Whether one of its statements must run before another is asked about: a LOCK comes before the snapshot, say. */
    public static boolean mustRunBeforeAsking(SqlCommand command) {
        return anyBefore(command, lastWith(command.statements(), TypedStatements::mayNeedTypes), LateValues::mayAffect);
    }

    /** Whether it may change a setting or the schema. */
    public static boolean mayAffectLateValues(SqlCommand command) {
        return anyBefore(command, command.statements().size(), LateValues::mayAffect);
    }

    /** Whether it may change which types the statements after it need. */
    public static boolean mayAffectTypes(SqlCommand command) {
        return anyBefore(command, command.statements().size(), TypedStatements::mayAffect);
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
            // The common values first, as a test for an interface is slow to fail.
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

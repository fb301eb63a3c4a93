package dev.enlist.sql.internal.bulk;

import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.failure.ErrorCodes;
import dev.enlist.tx.internal.failure.FailureNote;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import reactor.core.publisher.Mono;

/**
 * Writes one piece by multi-row inserts on PostgreSQL, and finds the row that fails. The server does not say which row
 * of an insert it has refused. So the piece is written inside a savepoint, and after a failure its rows are written
 * again, half by half, until one row alone gives the same error. All of that is rolled back.
 */
final class RowSearch {

    private static final TransactionScope SAVEPOINT = TransactionScope.nested().noTimeout();
    /** The failure has released the rows' keys. If another session has taken one since, the search gives up. */
    private static final TransactionScope UNDONE = SAVEPOINT.rollbackOnly().lockTimeout(Duration.ofMillis(50));

    /** Bad data, a constraint, a view's check option, a value too large for an index, a trigger's own error. */
    private static final List<String> ABOUT_A_ROW = List.of("22", "23", "44", "54000", "P0");

    /** The server's routine that applies policies. Its SQLSTATE is also that of a missing privilege, which no row causes. */
    private static final String POLICY_CHECK = "ExecWithCheckOptions";

    private static final String REFERS_TO_ITS_OWN_TABLE = "select exists (select from pg_catalog.pg_constraint"
            + " where conname = $1::text and contype = 'f' and confrelid = conrelid)";

    private final Inserts inserts;
    private final RowRange span;
    private volatile int failedInsert = -1;

    private RowSearch(Inserts inserts, RowRange span) {
        this.inserts = inserts;
        this.span = span;
    }

    static Mono<Long> write(Inserts inserts, RowRange span) {
        RowSearch search = new RowSearch(inserts, span);
        Mono<Long> all = inserts.write(0, inserts.rows(), insert -> {
            search.failedInsert = insert;
            return null;
        });
        return Mono.deferContextual(context -> {
            boolean alone = !Enlistment.inTransaction(context);
            return (alone ? all : SAVEPOINT.run(all))
                    .onErrorResume(failure -> search.describe(failure, alone)
                            .doOnNext(note -> failure.addSuppressed(new FailureNote(note)))
                            .then(Mono.error(failure)));
        });
    }

    /** Empty for a failure that is not about these rows, such as that of earlier work in the transaction. */
    private Mono<String> describe(Throwable failure, boolean alone) {
        R2dbcException refusal = failure instanceof R2dbcException error && isAboutARow(error) ? error : null;
        if (failedInsert < 0) {
            // A piece that commits by itself can break a deferred constraint after its last insert.
            return alone && refusal != null ? Mono.just(span.failed()) : Mono.empty();
        }
        int from = failedInsert * inserts.rowsInOne();
        int to = Math.min(inserts.rows(), from + inserts.rowsInOne());
        Mono<Integer> row = refusal == null || to - from == 1
                ? Mono.empty()
                : UNDONE.run(search(from, to, refusal)).onErrorComplete();
        return row.map(offset -> span.failedAt(offset))
                .defaultIfEmpty(new RowRange(span.first() + from, to - from).failed());
    }

    private static boolean isAboutARow(R2dbcException error) {
        return ABOUT_A_ROW.stream().anyMatch(String.valueOf(error.getSqlState())::startsWith)
                || ErrorCodes.field(error, "getRoutine")
                        .filter(POLICY_CHECK::equals)
                        .isPresent();
    }

    private Mono<Integer> search(int from, int to, R2dbcException failure) {
        // A trigger may judge several rows together. Its error is blamed on one row only if the rest pass without it.
        boolean byFunction = ErrorCodes.field(failure, "getWhere")
                .filter(context -> !context.contains("portal"))
                .isPresent();
        return dependsOnLaterRows(failure)
                .filter(depends -> !depends)
                .flatMap(no -> write(0, from).then(find(from, to, failure)))
                .delayUntil(row -> byFunction ? write(row + 1, to) : Mono.empty());
    }

    private Mono<Long> write(int from, int to) {
        return from == to ? Mono.just(0L) : inserts.write(from, to, insert -> null);
    }

    /** A row may refer to a later row of the same insert. Cutting that insert in two would blame the wrong row. */
    private Mono<Boolean> dependsOnLaterRows(R2dbcException failure) {
        SqlFailure sql = SqlFailure.of(failure).orElseThrow();
        return sql.kind() != SqlFailure.Kind.FOREIGN_KEY_VIOLATION
                ? Mono.just(false)
                : inserts.config()
                        .one(
                                inserts.config().mappers().forType(Boolean.class),
                                REFERS_TO_ITS_OWN_TABLE,
                                sql.constraint().orElse(""));
    }

    /** All rows before {@code from} have been written. Empty if no row gives the same error again. */
    private Mono<Integer> find(int from, int to, R2dbcException failure) {
        int middle = Math.max(from + 1, (from + to) >>> 1);
        return SAVEPOINT
                .run(write(from, middle))
                .thenReturn(true)
                .onErrorReturn(again -> isSame(again, failure), false)
                .flatMap(written -> {
                    if (written) {
                        return middle == to ? Mono.empty() : find(middle, to, failure);
                    }
                    return middle == from + 1 ? Mono.just(from) : find(from, middle, failure);
                });
    }

    private static boolean isSame(Throwable again, R2dbcException failure) {
        return again instanceof R2dbcException error
                && Objects.equals(error.getSqlState(), failure.getSqlState())
                && Objects.equals(error.getMessage(), failure.getMessage());
    }
}

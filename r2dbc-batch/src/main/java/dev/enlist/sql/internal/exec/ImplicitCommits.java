package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.driver.FailureNote;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.entry.StatementRules;
import dev.enlist.tx.internal.text.Syntax;
import io.r2dbc.spi.Connection;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** Keeps statements that commit by themselves, as DDL does on MariaDB and H2, from breaking all-or-nothing unseen. */
public final class ImplicitCommits {

    private ImplicitCommits() {}

    /** Why the statements must not be sent, or null. On H2, which is for tests, a batch by itself may set tables up. */
    static @Nullable ScopeViolationException refusal(
            DatabaseConfig config, List<BoundSql> statements, boolean inScope) {
        if (!inScope && (statements.size() == 1 || config.syntax() == Syntax.H2)) {
            return null;
        }
        for (BoundSql statement : statements) {
            ScopeViolationException refusal =
                    StatementRules.refusalAsPartOf(inScope ? "transaction" : "batch", statement.sql(), config.source());
            if (refusal != null) {
                return refusal;
            }
        }
        return null;
    }

    /** What stays of a batch in which this statement failed, or null if nothing does. */
    static @Nullable FailureNote remains(DatabaseConfig config, List<BoundSql> statements, int failed) {
        for (int i = failed; i >= 0; i--) {
            String name = config.source().implicitCommit(statements.get(i).sql());
            if (name != null && failed > 0) {
                return new FailureNote("This database commits at " + name + ", so the batch "
                        + (i == failed ? "may have" : "has") + " been committed up to statement "
                        + Math.min(i + 1, failed) + ".");
            }
        }
        return null;
    }

    /**
     * Fails if the statement has ended the open transaction, as a procedure can. MariaDB would commit each later
     * statement by itself.
     */
    public static <T> Mono<T> watch(Mono<T> statement, Connection connection, Syntax syntax) {
        if (syntax != Syntax.MARIADB || connection.isAutoCommit()) {
            return statement;
        }
        return statement.doOnSuccess(outcome -> {
            if (connection.isAutoCommit()) {
                throw new ScopeViolationException("A statement ended the transaction on the server, so the work before"
                        + " it may have been committed. Nothing after it was sent. Keep COMMIT, ROLLBACK and DDL out"
                        + " of procedures and dynamic SQL that run in a transaction.");
            }
        });
    }
}

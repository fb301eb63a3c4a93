package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.entry.StatementRules;
import dev.enlist.tx.internal.failure.FailureNote;
import dev.enlist.tx.internal.text.Syntax;
import io.r2dbc.spi.Connection;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * Detects statements that commit implicitly, as DDL does on MariaDB and H2, so that they cannot silently break the
 * atomicity of a transaction or a batch.
 */
public final class ImplicitCommits {

    private ImplicitCommits() {}

    /**
     * The reason why the statements must not be sent, or null. On H2, which is used for tests, a batch outside a scope
     * may contain such statements, to set up tables.
     */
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

    /** A note on how much of a batch was committed before this statement failed, or null if nothing was. */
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
     * Fails if the statement has ended the open transaction, as a procedure can. MariaDB would otherwise auto-commit
     * each later statement.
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

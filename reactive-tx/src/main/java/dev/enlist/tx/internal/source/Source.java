package dev.enlist.tx.internal.source;

import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.internal.dialect.Dialect;
import dev.enlist.tx.internal.support.Wrappers;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.Enlisting;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import java.util.Locale;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A database as transactions see it: one connection factory, however it was wrapped for enlisting.
 *
 * @param factory lends the connections
 * @param diverts whether another server may lend in the factory's place
 * @param lookupRouter set if the factory picks its target by the Context
 */
public record Source(
        ConnectionFactory factory,
        Syntax syntax,
        PoolQueue pool,
        boolean diverts,
        @Nullable LookupRouter lookupRouter) {

    /** Creates the source for a factory. This inspects the factory and its wrappers, so keep the result. */
    public static Source of(ConnectionFactory factory) {
        ConnectionFactory lender = lenderOf(Objects.requireNonNull(factory, "factory"));
        return of(lender, Syntax.of(LookupRouter.metadataOf(lender).getName()));
    }

    /** The queue in front of the factory's pool. Unlike {@link #of}, this asks nothing of the factory. */
    public static PoolQueue queueOf(ConnectionFactory factory) {
        return PoolQueue.of(lenderOf(factory));
    }

    /** The target that this source's router has picked. */
    public Source routedTo(ConnectionFactory target) {
        return of(lenderOf(target), syntax);
    }

    private static Source of(ConnectionFactory lender, Syntax syntax) {
        boolean diverts = Wrappers.layers(lender).stream().anyMatch(Diverting.class::isInstance);
        return new Source(lender, syntax, PoolQueue.of(lender), diverts, LookupRouter.in(lender));
    }

    private static ConnectionFactory lenderOf(ConnectionFactory factory) {
        ConnectionFactory lender = factory;
        while (enlists(lender)) {
            lender =
                    lender instanceof Enlisting proxy ? proxy.lender() : ((EnlistingConnectionFactory) lender).unwrap();
        }
        return lender;
    }

    /** Whether this is a factory whose connections join the ambient transaction. */
    public static boolean enlists(@Nullable Object factory) {
        return factory instanceof Enlisting || factory instanceof EnlistingConnectionFactory;
    }

    /** The database without its pool, which may have no connection to spare, or only dead ones. */
    public Source beneathPool() {
        return of(Wrappers.innermost(factory));
    }

    public Dialect dialect() {
        return Dialect.of(syntax);
    }

    public boolean isPostgres() {
        return syntax == Syntax.POSTGRESQL;
    }

    /**
     * Whether a transaction is open on the connection. Always false except on PostgreSQL, MariaDB and H2, whose drivers
     * are known to report it.
     */
    public boolean isInTransaction(Connection connection) {
        return dialect() != Dialect.STANDARD && !connection.isAutoCommit();
    }

    /** Whether some statements, such as DDL, commit the open transaction on its engine. */
    public boolean hasImplicitCommits() {
        return syntax == Syntax.MARIADB || syntax == Syntax.H2;
    }

    /** The first word of the text's first statement that would commit the open transaction, or null. */
    public @Nullable String implicitCommit(String sql) {
        return !hasImplicitCommits()
                ? null
                : SqlFacts.firstName(
                        sql,
                        syntax,
                        it -> dialect().commitsImplicitly(it) ? it.head(0).toUpperCase(Locale.ROOT) : null);
    }

    /** Whether both stand for one database. */
    public boolean isSameAs(Source other) {
        return factory == other.factory;
    }
}

package dev.enlist.tx.spi;

import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.internal.Dialect;
import dev.enlist.tx.internal.LookupRouter;
import dev.enlist.tx.internal.PoolWatch;
import dev.enlist.tx.internal.foreign.ControlScanner;
import io.r2dbc.spi.ConnectionFactory;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A database as transactions see it: one connection factory, however it was wrapped for enlisting. */
public final class Source {

    private final ConnectionFactory factory;
    private final Dialect dialect;
    private final PoolWatch pool;
    private final @Nullable LookupRouter lookupRouter;

    private Source(ConnectionFactory factory) {
        this.factory = factory;
        this.dialect = Dialect.of(factory);
        this.pool = PoolWatch.of(factory);
        this.lookupRouter = LookupRouter.in(factory);
    }

    /** Looks the factory up. Keep the result: this takes a lock. */
    public static Source of(ConnectionFactory factory) {
        ConnectionFactory lender = Objects.requireNonNull(factory, "factory");
        while (enlists(lender)) {
            lender =
                    lender instanceof Enlisting proxy ? proxy.lender() : ((EnlistingConnectionFactory) lender).unwrap();
        }
        return new Source(lender);
    }

    /** Whether this is a factory whose connections join the ambient transaction. */
    public static boolean enlists(@Nullable Object factory) {
        return factory instanceof Enlisting || factory instanceof EnlistingConnectionFactory;
    }

    /** The factory that lends the connections. */
    public ConnectionFactory factory() {
        return factory;
    }

    /** The ways of its engine. */
    public Dialect dialect() {
        return dialect;
    }

    /** Whether some statements, such as DDL, commit the open transaction on its engine. */
    public boolean hasImplicitCommits() {
        return dialect.hasImplicitCommits();
    }

    /** The first word of the text's first statement that would do so, or null. */
    public @Nullable String implicitCommit(String sql) {
        return hasImplicitCommits()
                ? ControlScanner.findImplicitCommit(sql, factory.getMetadata().getName(), dialect)
                : null;
    }

    /** The watch on its pool. */
    public PoolWatch pool() {
        return pool;
    }

    /** What picks its target by the Context, if anything does. */
    public @Nullable LookupRouter lookupRouter() {
        return lookupRouter;
    }

    /** Whether both stand for one database. */
    public boolean isSameAs(Source other) {
        return factory == other.factory;
    }
}

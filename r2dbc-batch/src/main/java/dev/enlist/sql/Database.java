package dev.enlist.sql;

import dev.enlist.sql.internal.exec.Gateway;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionListener;
import io.r2dbc.spi.ConnectionFactory;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;

/**
 * Runs SQL on one connection factory. A statement joins the transaction in its subscriber's Context; outside any, it
 * borrows a connection and commits by itself.
 *
 * <p>By default it pipelines on PostgreSQL and uses plain R2DBC calls elsewhere. It is immutable and thread-safe; each
 * option returns a copy.
 */
public final class Database {

    private final Gateway gateway;

    private Database(Gateway gateway) {
        this.gateway = gateway;
    }

    /** A database on the factory, which should be a pool. Nothing connects until a statement is subscribed. */
    public static Database of(ConnectionFactory factory) {
        return new Database(Gateway.of(factory));
    }

    /** Uses plain R2DBC calls only, and none of the driver's internals. */
    public Database portable() {
        return new Database(gateway.portable());
    }

    /**
     * Refuses, with {@link ScopeViolationException}, statements that have no transaction, such as those behind a bare
     * {@code subscribe()}. Inside {@code suppress()} or {@code never()} they are taken to be deliberate, and run.
     */
    public Database requireTransaction() {
        return new Database(gateway.requiringTransaction());
    }

    /** Sets the listener for statements, unless their transaction has a listener of its own. */
    public Database listener(TransactionListener listener) {
        return new Database(gateway.with(Objects.requireNonNull(listener, "listener")));
    }

    /** Lets {@code mapTo} make a {@code target} from a column that it reads as {@code columnType}. NULL bypasses it. */
    public <S, T> Database reading(Class<S> columnType, Class<T> target, Function<? super S, ? extends T> converter) {
        return new Database(gateway.with(gateway.mappers().withReader(columnType, target, converter)));
    }

    /** Binds instances of {@code type} as whatever the converter makes of them. */
    public <T> Database writing(Class<T> type, Function<? super T, ?> converter) {
        return new Database(gateway.with(gateway.mappers().withWriter(type, converter)));
    }

    /** One or more statements, with {@code :name} or {@code $1} parameters. The text is checked at subscription. */
    public Query sql(String sql) {
        return new Query(gateway, Objects.requireNonNull(sql, "sql"), Bindings.EMPTY);
    }

    /** Steps that run in order, atomically, and on the pipelined path in one round trip. */
    public Batch batch(Step... steps) {
        return batch(Arrays.asList(steps));
    }

    /** Steps that run in order, atomically, and on the pipelined path in one round trip. */
    public Batch batch(List<? extends Step> steps) {
        return new Batch(gateway, List.copyOf(steps));
    }
}

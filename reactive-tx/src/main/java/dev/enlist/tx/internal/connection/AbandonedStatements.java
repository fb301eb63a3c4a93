package dev.enlist.tx.internal.connection;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.internal.dialect.Dialect;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.support.Wrappers;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.SessionReports;
import io.r2dbc.spi.Connection;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.WeakHashMap;

/**
 * The PostgreSQL connections that another client has given back to one pool before its statement was answered, as it
 * does when its subscriber cancels. Nobody holds such a connection, though the server may still be working on it.
 */
public final class AbandonedStatements {

    /** A connection on which the server may still be running the text. */
    public record Running(Connection connection, String sql) {

        /** Its line in a list of the pool's holders. */
        public String line() {
            return "another client, which has stopped waiting for " + Notes.statement(sql, null);
        }
    }

    @GuardedBy("this")
    private final Map<Connection, String> texts = new WeakHashMap<>();

    private AbandonedStatements() {}

    public static AbandonedStatements of(PoolQueue pool) {
        return pool.state().part(AbandonedStatements.class, AbandonedStatements::new);
    }

    void add(Connection connection, String sql) {
        Connection own = Wrappers.innermost(connection);
        synchronized (this) {
            texts.put(own, sql);
        }
    }

    /** Those that still expect an answer, and have not been lent to one of the given holders since. */
    public List<Running> running(List<Usage> holders) {
        Map<Connection, String> all;
        synchronized (this) {
            all = new HashMap<>(texts);
        }
        List<Running> running = new ArrayList<>();
        all.forEach((connection, sql) -> {
            SessionReports reports = Dialect.of(Syntax.POSTGRESQL).reports(connection);
            if (reports != null
                    && reports.isBusy()
                    && holders.stream().noneMatch(usage -> usage.lease.processId() == reports.processId())) {
                running.add(new Running(connection, sql));
            }
        });
        return running;
    }
}

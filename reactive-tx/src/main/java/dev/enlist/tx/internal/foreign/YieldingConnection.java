package dev.enlist.tx.internal.foreign;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.foreign.StandIns.Call;
import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.watch.Watches;
import dev.enlist.tx.spi.wire.Command;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionMetadata;
import io.r2dbc.spi.IsolationLevel;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Mono;

/**
 * A client's connection outside any transaction, which can go back to the pool while its rows are still being consumed.
 * A client closes only when its subscriber has taken the last row, so reading a stalled stream into memory is not enough.
 * Only a connection that has run one statement and nothing else goes back. The client keeps any other until it closes it.
 */
final class YieldingConnection implements StandIns.Handler {

    /** What the connection said of itself before it went back. */
    private record Former(ConnectionMetadata metadata, IsolationLevel level) {}

    private final Lease lease;
    private final Connection first;
    private final Mono<Connection> borrowing;
    private final Command stream = new Stream();

    private final List<Reading> readings = new CopyOnWriteArrayList<>();

    /** Executions and results that have yet to end. */
    private final AtomicInteger open = new AtomicInteger();

    @GuardedBy("this")
    private boolean watched;

    /** Whether the client counts among the pool's holders. */
    @GuardedBy("this")
    private boolean listed = true;

    @GuardedBy("this")
    private @Nullable Mono<Connection> next;

    /** The first statement, once the client has created it. */
    private volatile @Nullable SqlFacts only;

    private final AtomicBoolean executed = new AtomicBoolean();
    private volatile boolean kept;
    private volatile boolean buffering;
    private volatile boolean hasItem;
    private volatile boolean streams;
    private volatile boolean progressed;

    /** Set once the first connection is on its way back. */
    private volatile @Nullable Former former;

    @GuardedBy("this")
    private boolean closed;

    private volatile Mono<Void> returned = Mono.empty();
    private volatile @Nullable Connection second;

    private YieldingConnection(Lease lease, Connection first, Mono<Connection> borrowing) {
        this.lease = lease;
        this.first = first;
        this.borrowing = borrowing;
        lease.usage.heldByClient();
    }

    /** The connection itself where the watch could do nothing, or watches the borrower already as one of Enlist's own. */
    static Connection of(Lease lease, Connection lent, Mono<Connection> borrowing) {
        PoolQueue pool = lease.pool();
        boolean own = Lease.isAsking(lease.context);
        return pool == null || !pool.knowsSize() || own || !lease.source.isPostgres() || !StandIns.suits(lent)
                ? lent
                : (Connection) StandIns.of(lent.getClass(), new YieldingConnection(lease, lent, borrowing));
    }

    @Override
    public @Nullable Object answer(Object standIn, Call call) {
        return switch (call.name()) {
            case "createStatement", "createBatch" -> create(call);
            case "toString" -> first.toString();
            case "isAutoCommit", "getMetadata", "getTransactionIsolationLevel" -> describe(call);
            default ->
                call.method().getReturnType() == Publisher.class
                                || call.method().getReturnType() == Mono.class
                        ? later(call)
                        : now(call);
        };
    }

    private @Nullable Object create(Call call) {
        @Nullable Object[] arguments = call.arguments();
        if (arguments != null && arguments[0] instanceof String text) {
            noteStatement(text);
        }
        boolean movable =
                !kept && only == null && arguments != null && arguments[0] instanceof String sql && adopt(sql);
        Object statement = movable || keep() ? onFirst(call) : null;
        if (statement == null) {
            return StandIns.of(call.method().getReturnType(), new YieldingStatement(this, call, null));
        }
        return StandIns.suits(statement) || !keep()
                ? StandIns.of(statement.getClass(), new YieldingStatement(this, call, statement))
                : statement;
    }

    private synchronized void noteStatement(String sql) {
        if (listed) {
            lease.usage.clientMade(sql);
        }
    }

    private synchronized void unlist() {
        if (listed) {
            listed = false;
            lease.usage.clientLeft();
        }
    }

    /** The first connection's answer, or null if it has gone back. */
    private @Nullable Object onFirst(Call call) {
        try {
            return open() ? call.on(first) : null;
        } finally {
            done();
        }
    }

    /** Takes the text as the only statement. Returns whether it gives rows and shows nothing that stays in the session. */
    private boolean adopt(String sql) {
        List<SqlFacts> all = SqlFacts.allOf(sql, lease.source.syntax());
        SqlFacts facts = all.get(0);
        only = facts;
        return all.size() == 1
                && facts.verb().isPlanned()
                && (facts.onlyReads() || facts.returns())
                && !facts.outlivesRollback()
                && !facts.called().contains("set_config");
    }

    /** Holds the monitor, as the pool's handle refuses these calls once it has gone back. */
    private synchronized @Nullable Object describe(Call call) {
        Former gone = former;
        Connection current = gone == null ? first : second;
        if (current != null) {
            return call.on(current);
        }
        return switch (call.name()) {
            case "getMetadata" -> Objects.requireNonNull(gone).metadata();
            case "isAutoCommit" -> true;
            default -> Objects.requireNonNull(gone).level();
        };
    }

    private @Nullable Object now(Call call) {
        Connection current = keep() ? first : second;
        if (current == null) {
            throw refusal(call);
        }
        return call.on(current);
    }

    static IllegalStateException refusal(Call call) {
        return new IllegalStateException(
                "The connection has gone back to the exhausted pool, as its stream had stalled,"
                        + " so " + call.name()
                        + "() has nothing to work on. Call it before the first statement, which keeps"
                        + " the connection.");
    }

    /** A call counts from its subscription, as clients assemble their {@code close} long before. */
    private Mono<?> later(Call call) {
        Object assembled = onFirst(call);
        return Mono.defer(() -> {
            if (keep()) {
                return call.name().equals("close")
                        ? mono(assembled).doOnTerminate(this::unlist).doOnCancel(this::unlist)
                        : mono(assembled);
            }
            return call.name().equals("close") ? close() : next().flatMap(connection -> mono(call.on(connection)));
        });
    }

    private static Mono<?> mono(@Nullable Object publisher) {
        return Mono.fromDirect((Publisher<?>) Objects.requireNonNull(publisher));
    }

    private Mono<Void> close() {
        Mono<Connection> last;
        synchronized (this) {
            last = next;
            next = null;
            closed = true;
        }
        if (last == null) {
            return returned;
        }
        Mono<Void> closing = last.onErrorComplete().flatMap(connection -> Mono.fromDirect(connection.close()));
        if (second != null) {
            // It runs to its end whoever cancels, or the connection would leak.
            return closing.cache();
        }
        // The client does not wait for a connection that it no longer wants.
        var unused = closing.onErrorComplete().contextWrite(lease.context).subscribe();
        return returned;
    }

    /** The connection that follows the first. It is borrowed when it is first needed, and kept until the client closes. */
    synchronized Mono<Connection> next() {
        if (closed) {
            return Mono.error(new IllegalStateException("The connection has been closed."));
        } else if (!Objects.requireNonNull(only).leavesNoTrace()) {
            return Mono.error(new IllegalStateException("This connection has gone back to the exhausted pool, as its"
                    + " stream had stalled. That statement wrote, locked or called a function, so later work might miss"
                    + " what it left in the session, and was not sent. Use a transaction or a session."));
        } else if (next == null) {
            next = borrowing
                    .doOnNext(connection -> second = connection)
                    .doOnError(refused -> borrowAnew())
                    .cache();
        }
        return next;
    }

    private synchronized void borrowAnew() {
        next = null;
    }

    /** The client executes a statement on the first connection. Returns false if that has gone back already. */
    boolean beginExecution() {
        if (executed.getAndSet(true)) {
            keep();
        }
        return open();
    }

    /** Leaves the first connection with the client for good. Returns false if it has gone back already. */
    synchronized boolean keep() {
        kept = former == null;
        watch(false);
        return kept;
    }

    boolean isKept() {
        return kept;
    }

    @GuardedBy("this")
    private void watch(boolean wanted) {
        if (watched != wanted) {
            watched = wanted;
            Watches.ALL.streaming(lease, stream, wanted);
        }
    }

    /** Keeps the first connection until {@link #done}. Returns false if it has gone back already. */
    synchronized boolean open() {
        open.incrementAndGet();
        return former == null;
    }

    void done() {
        open.decrementAndGet();
        giveBackIfRead();
    }

    void began(Reading reading) {
        readings.add(reading);
    }

    void forget(Reading reading) {
        readings.remove(reading);
    }

    /** An item has come. From the second on the stream is watched, as items may wait unseen in the client's own buffer. */
    void moved() {
        if (!progressed) {
            progressed = true;
        }
        if (!hasItem) {
            hasItem = true;
        } else {
            mayStall();
        }
    }

    void mayStall() {
        if (!streams) {
            streams = true;
            synchronized (this) {
                watch(!kept && former == null);
            }
        }
    }

    private boolean isRead() {
        return open.get() == 0 && !kept && former == null;
    }

    private void giveBackIfRead() {
        if (!buffering || !isRead()) {
            return;
        }
        Mono<Void> closing = Mono.defer(() -> Mono.fromDirect(first.close()))
                .contextWrite(lease.context)
                .cache();
        synchronized (this) {
            if (!isRead()) {
                return;
            }
            watch(false);
            if (!first.isAutoCommit()) {
                kept = true;
                return;
            }
            unlist();
            returned = closing;
            former = new Former(first.getMetadata(), first.getTransactionIsolationLevel());
        }
        var unused = closing.onErrorComplete().subscribe();
    }

    /** What the watch sees. It calls {@link #isStalled} under its own lock, so that must not take the connection's. */
    private final class Stream extends Command {

        @Override
        public boolean isStalled() {
            boolean moved = progressed;
            progressed = false;
            return !moved && (open.get() == 0 || readings.stream().anyMatch(Reading::isPaused));
        }

        @Override
        public void bufferRemainingRows(int limit) {
            buffering = true;
            // A write commits whether or not its rows are kept, so only the heap limits those.
            int most = Objects.requireNonNull(only).onlyReads() ? limit : Integer.MAX_VALUE;
            readings.forEach(reading -> reading.bufferRemainingRows(most));
            giveBackIfRead();
        }

        @Override
        public String sql() {
            return "";
        }

        @Override
        public Publisher<Void> runOn(Connection connection) {
            throw new UnsupportedOperationException("The client runs its own statements.");
        }

        @Override
        public void finish(@Nullable Throwable failure) {}
    }
}

package dev.enlist.tx.internal.sharing;

import dev.enlist.tx.internal.context.Ambient;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.ContextSettings;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.TextCache;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.ExecutionPath;
import java.util.Arrays;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.util.context.ContextView;

/**
 * Lets reads on one pool share flights. Sharing is safe only because a read can be sent again, so writes never share.
 */
public final class Sharing {

    private static final String POOL = "io.r2dbc.pool.ConnectionPool";
    private static final long OVERDUE_NANOS = 20_000_000;
    private static final long NEAR_NANOS = 250_000;

    final Source source;
    final ExecutionPath path;
    final RoundTrip roundTrip;

    private final TextCache<SharingScore> records = new TextCache<>(1 << 20, record -> 0);
    private final ReadQueue[] queues;

    private volatile boolean possible;

    /**
     * Enables sharing only if the factory is the pool itself. A router, or a wrapper that sets a tenant, may depend on
     * each caller's Context.
     */
    public Sharing(Source source, ExecutionPath path) {
        this.source = source;
        this.path = path;
        this.roundTrip = new RoundTrip(source);
        this.possible = path != ExecutionPath.PORTABLE
                && source.factory().getClass().getName().equals(POOL);
        this.queues = new ReadQueue
                [Math.max(
                        1,
                        Math.min(
                                Runtime.getRuntime().availableProcessors(),
                                possible ? source.pool().capacity() / 2 : 0))];
        Arrays.setAll(queues, index -> new ReadQueue(this));
    }

    /**
     * Whether the command may share a flight. It must be a single read that cannot affect the flight's other reads, and
     * be outside any scope, as a scope watches the connections of its work.
     */
    public boolean suits(ContextView context, Command command) {
        if (!possible
                || Ambient.in(context) != null
                || command.isCompound()
                || command.path() != path
                || !ContextSettings.in(context).isEmpty()) {
            return false;
        }
        SqlFacts facts = SqlFacts.of(command.sql(), source.syntax());
        return facts.verb().isPlanned() && facts.leavesNoTrace();
    }

    /**
     * Starts a command that {@link #suits}; disposing the result drops it.
     *
     * @param again creates an equivalent command for the same subscriber
     */
    public Disposable start(
            ContextView context, Command command, Supplier<Command> again, Consumer<@Nullable Throwable> observer) {
        SharedRead read = new SharedRead(
                this, records.get(command.sql(), "", (text, none) -> new SharingScore()), context, again, observer);
        Stack.run(() -> read.start(command));
        return read;
    }

    boolean offer(SharedRead read) {
        return possible && queueOfThisThread().offer(read);
    }

    @SuppressWarnings("deprecation") // Its successor needs Java 19.
    ReadQueue queueOfThisThread() {
        return queues[(int) (Thread.currentThread().getId() % queues.length)];
    }

    /**
     * How many flights a queue may have out before reads wait. If the round trip is under {@link #NEAR_NANOS}, two
     * flights keep both the server and the client busy, and waiting for one to land costs less than a third flight
     * would.
     */
    int flightsOfAQueue() {
        int share = Math.max(1, source.pool().capacity() / queues.length);
        return roundTrip.nanos() < NEAR_NANOS ? Math.min(2, share) : share;
    }

    /** Turns sharing off, because the pool's connections turn out not to support pipelining. */
    void giveUp() {
        possible = false;
    }

    /** The part of a flight's time that the network does not explain. */
    long beyondARoundTrip(long flownNanos) {
        return flownNanos - Math.min(flownNanos, roundTrip.nanos());
    }

    /** Updates a text's score after a run, given the time of its flight and the number of reads in that flight. */
    void score(SharingScore record, Command command, long flownNanos, int reads) {
        long extra = beyondARoundTrip(flownNanos) / reads;
        record.ran(extra, command.rowCount(), overdueNanos());
        if (extra >= SharingScore.QUICK_NANOS && !record.mayShare()) {
            roundTrip.doubt();
        }
    }

    long overdueNanos() {
        return OVERDUE_NANOS + 2 * roundTrip.nanos();
    }
}

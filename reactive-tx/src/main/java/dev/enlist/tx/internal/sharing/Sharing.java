package dev.enlist.tx.internal.sharing;

import dev.enlist.tx.internal.context.Ambient;
import dev.enlist.tx.internal.source.Source;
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

/** The reads that may share flights on one pool. Only a read can be sent again, which is all that makes sharing safe. */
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

    /** Anything in front of the pool, be it a router or a wrapper that sets a tenant, may go by the caller's Context. */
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

    /** Whether it can neither affect its companions nor be missed by a scope that watches its connections. */
    public boolean suits(ContextView context, Command command) {
        if (!possible || Ambient.in(context) != null || command.isCompound() || command.path() != path) {
            return false;
        }
        SqlFacts facts = SqlFacts.of(command.sql(), source.syntax());
        return facts.verb().isPlanned() && facts.leavesNoTrace();
    }

    /**
     * Starts a command that {@link #suits}; disposing the result drops it.
     *
     * @param again makes a like command for the same subscriber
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
     * How many flights a queue may have out before reads wait. Where a round trip is this short, two keep both
     * the server and the client busy, and waiting one out costs less than a third would.
     */
    int flightsOfAQueue() {
        int share = Math.max(1, source.pool().capacity() / queues.length);
        return roundTrip.nanos() < NEAR_NANOS ? Math.min(2, share) : share;
    }

    /** Its connections turn out not to pipeline. */
    void giveUp() {
        possible = false;
    }

    /** The part of a flight's time that the network does not explain. */
    long beyondARoundTrip(long flownNanos) {
        return flownNanos - Math.min(flownNanos, roundTrip.nanos());
    }

    /** Scores a read that had a flight of that time with so many in all. */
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

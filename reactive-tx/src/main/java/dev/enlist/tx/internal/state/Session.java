package dev.enlist.tx.internal.state;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.internal.connection.Borrower;
import dev.enlist.tx.internal.connection.KeptConnection;
import dev.enlist.tx.internal.connection.Lease;
import dev.enlist.tx.internal.connection.Lessor;
import dev.enlist.tx.internal.dialect.Characteristics;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.support.Stack;
import dev.enlist.tx.internal.support.Timers;
import io.r2dbc.spi.ConnectionFactory;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/**
 * One subscription to {@code session()}. It keeps one connection to each database that it touches. Statements and
 * transactions inside it run as usual, except that they borrow from the session instead of the pool.
 */
public final class Session implements Holder, Lessor {

    /** How long work that outlives the body may go on: above all the rollback and hooks of a cancelled transaction. */
    private static final long LINGER_MILLIS = 1_000;

    private record Site(KeptConnection kept, @Nullable RouteGuard guard) {}

    public final ScopeOptions options;

    private final @Nullable Holder around;
    private final boolean closes;

    @GuardedBy("this")
    private final IdentityHashMap<ConnectionFactory, Site> sites = new IdentityHashMap<>(2);

    @GuardedBy("this")
    private final Set<Tx> transactions = new HashSet<>();

    @GuardedBy("this")
    private boolean closed;

    /** Set once the body has ended, and run when no transaction or statement uses the session any more. */
    private volatile @Nullable Runnable onUnused;

    private volatile boolean waits;

    /** A session for one client's use of a pooled connection, which goes back to the pool as the client has left it. */
    public static Session borrowing(Watcher watcher, @Nullable Holder around) {
        return new Session(ScopeOptions.of(Propagation.SESSION, watcher), around, false);
    }

    public Session(ScopeOptions options, @Nullable Holder around) {
        this(options, around, true);
    }

    private Session(ScopeOptions options, @Nullable Holder around, boolean closes) {
        this.closes = closes;
        this.options = options;
        this.around = around;
    }

    /** Creates a lease that borrows from this session. The characteristics are null outside a transaction. */
    public Lease lease(Source source, ContextView context, @Nullable Characteristics characteristics) {
        return new Lease(source, context, characteristics, options.watcher().behind(around), this);
    }

    @Override
    public void lend(Lease borrower) {
        Site site = siteFor(borrower);
        if (site == null) {
            KeptConnection.refuseLate(borrower, options.describe("session"));
            return;
        }
        Mono<Void> check = site.guard == null ? null : site.guard.check(borrower.context);
        if (check == null) {
            site.kept.lend(borrower);
        } else {
            check.subscribe(null, borrower::refuse, () -> site.kept.lend(borrower));
        }
    }

    /**
     * Returns the kept connection for the borrower's database, or null once the session is closed. The first borrower's
     * Context picks the connection.
     */
    private synchronized @Nullable Site siteFor(Lease borrower) {
        return closed ? null : sites.computeIfAbsent(borrower.source.factory(), key -> site(borrower));
    }

    private String label() {
        return !closes
                ? Borrower.CLIENT.label()
                : options.name().isEmpty() ? "a session" : "the " + options.describe("session");
    }

    private Site site(Lease first) {
        Source source = first.source;
        // The lease has no characteristics, so a router picks a writable server: any later statement may write.
        return new Site(
                new KeptConnection(
                        () -> new Lease(
                                        source,
                                        first.context,
                                        null,
                                        options.watcher().behind(this))
                                .usedBy(this::label, null),
                        options.describe("session"),
                        options.maxHeldItems(),
                        closes),
                source.lookupRouter() == null ? null : new RouteGuard(source, options, first.context));
    }

    @Override
    public void takeBack(Lease borrower, Runnable done) {
        Site site;
        synchronized (this) {
            site = sites.get(borrower.source.factory());
        }
        if (site == null) {
            done.run();
        } else {
            site.kept.takeBack(borrower, done);
            endIfUnused();
        }
    }

    /** Records that the transaction uses this session until {@link #left} is called. */
    public synchronized void entered(Tx tx) {
        transactions.add(tx);
    }

    /** Records that the transaction has ended, and its hooks have run. */
    public void left(Tx tx) {
        synchronized (this) {
            transactions.remove(tx);
        }
        endIfUnused();
    }

    /** Makes {@link #end} wait for work that is still running, as a client's write is not stopped when its caller leaves. */
    public void letWorkEnd() {
        waits = true;
    }

    /** Closes the connections. The Mono fails only if one of them had been lost. */
    public Mono<Void> end() {
        Mono<Void> unused = Mono.create(sink -> {
            onUnused = sink::success;
            if (isUnused()) {
                sink.success();
            } else if (!waits) {
                sink.onDispose(Timers.after(LINGER_MILLIS, sink::success));
            }
        });
        return unused.thenMany(Flux.defer(() -> Flux.fromIterable(close())))
                .flatMap(kept -> kept.close().then(Mono.<Throwable>empty()).onErrorResume(Mono::just))
                .reduce((first, later) -> first)
                .flatMap(Mono::error);
    }

    private void endIfUnused() {
        Runnable ending = onUnused;
        if (ending != null && isUnused()) {
            Stack.run(ending);
        }
    }

    private synchronized boolean isUnused() {
        return transactions.isEmpty() && kept().stream().allMatch(KeptConnection::isUnused);
    }

    private synchronized List<KeptConnection> close() {
        closed = true;
        return kept();
    }

    private synchronized List<KeptConnection> kept() {
        return sites.values().stream().map(Site::kept).toList();
    }

    @Override
    public List<Lease> held() {
        return kept().stream()
                .map(KeptConnection::host)
                .filter(Objects::nonNull)
                .filter(Lease::isHeld)
                .toList();
    }

    @Override
    public @Nullable Holder around() {
        return around;
    }
}

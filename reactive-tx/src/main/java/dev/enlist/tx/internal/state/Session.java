package dev.enlist.tx.internal.state;

import com.google.errorprone.annotations.concurrent.GuardedBy;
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
 * One subscription to {@code session()}: a connection to each database that it touches. Statements and transactions run
 * as they do anywhere, and only borrow from here in place of the pool.
 */
public final class Session implements Holder, Lessor {

    /** How long work that outlives the body may go on: above all the rollback and hooks of a cancelled transaction. */
    private static final long LINGER_MILLIS = 1_000;

    private record Site(KeptConnection kept, @Nullable RouteGuard guard) {}

    public final ScopeOptions options;

    private final @Nullable Holder around;

    @GuardedBy("this")
    private final IdentityHashMap<ConnectionFactory, Site> sites = new IdentityHashMap<>(2);

    @GuardedBy("this")
    private final Set<Tx> transactions = new HashSet<>();

    @GuardedBy("this")
    private boolean closed;

    /** Set once the body has ended. */
    private volatile @Nullable Runnable onUnused;

    public Session(ScopeOptions options, @Nullable Holder around) {
        this.options = options;
        this.around = around;
    }

    /** A lease that borrows from here. It has no characteristics outside a transaction. */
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

    /** Null once it is closed. The first borrower's Context picks the connection. */
    private synchronized @Nullable Site siteFor(Lease borrower) {
        return closed ? null : sites.computeIfAbsent(borrower.source.factory(), key -> site(borrower));
    }

    private Site site(Lease first) {
        Source source = first.source;
        // Without characteristics, a router takes it for a writer's, which any later statement may be.
        return new Site(
                new KeptConnection(
                        () -> new Lease(
                                source, first.context, null, options.watcher().behind(this)),
                        options.describe("session"),
                        options.maxHeldItems()),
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

    /** The transaction uses this session from now until it has {@link #left}. */
    public synchronized void entered(Tx tx) {
        transactions.add(tx);
    }

    /** The transaction has ended, and its hooks have run. */
    public void left(Tx tx) {
        synchronized (this) {
            transactions.remove(tx);
        }
        endIfUnused();
    }

    /** Closes the connections. It fails only if one of them had been lost. */
    public Mono<Void> end() {
        Mono<Void> unused = Mono.create(sink -> {
            onUnused = sink::success;
            if (isUnused()) {
                sink.success();
            } else {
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

package dev.enlist.conformance.statements;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Slow;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Database;
import dev.enlist.sql.Notification;
import dev.enlist.test.Relay;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.postgresql.api.PostgresqlConnection;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import io.r2dbc.spi.ConnectionFactoryOptions;
import io.r2dbc.spi.Option;
import io.r2dbc.spi.R2dbcNonTransientResourceException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import org.reactivestreams.Subscription;
import org.springframework.r2dbc.connection.lookup.AbstractRoutingConnectionFactory;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.publisher.BaseSubscriber;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.context.Context;

/** {@code listen()}. A gap is noted as "gap", and a notification by its payload. */
@NeedsOwnSession("listen() refuses a pooler")
class ListenTest extends OnBothPaths {

    private final List<String> heard = new CopyOnWriteArrayList<>();
    private final Disposable.Composite subscriptions = Disposables.composite();

    /** Channels are not kept apart by schema. */
    private String channel;

    @BeforeEach
    void nameTheChannel() {
        channel = pg.schema();
    }

    @AfterEach
    void everyListeningConnectionCloses() {
        subscriptions.dispose();
        pg.await("the listening connections to close", () -> listeners() == 0);
    }

    private long listeners() {
        return pg.queryLong("select count(*) from pg_stat_activity where application_name = '" + pg.schema()
                + "' and (query like 'listen%' or query = 'select ''1''')");
    }

    private void note(Notification item) {
        heard.add(item.isGap() ? "gap" : item.payload());
    }

    private void listen(Flux<Notification> notifications) {
        subscriptions.add(notifications.subscribe(this::note));
        awaitHeard("gap");
    }

    private void send(String payload) {
        pg.execute("notify " + channel + ", '" + payload + "'");
    }

    private void awaitHeard(String... items) {
        pg.await("to hear " + List.of(items), () -> heard.size() >= items.length);
        assertThat(heard).containsExactly(items);
    }

    /** A factory that gives nothing of what is behind it away. */
    private ConnectionFactory opaque(Supplier<Publisher<? extends Connection>> connections) {
        return new ConnectionFactory() {
            @Override
            public Publisher<? extends Connection> create() {
                return connections.get();
            }

            @Override
            public ConnectionFactoryMetadata getMetadata() {
                return pg.unpooled().getMetadata();
            }
        };
    }

    private Throwable failureWith(Option<String> option, String value) {
        ConnectionFactoryOptions options = ConnectionFactoryOptions.parse(pg.r2dbcUrl());
        return failureOf(path.database(ConnectionFactories.get(
                        options.mutate().option(option, value).build()))
                .listen(channel));
    }

    @Test
    void aGapSaysThatListeningHasBegunAndNotificationsFollowInOrder() {
        ConnectionPool pool = pg.pool(1);
        listen(TransactionScope.session().stream(
                REQUIRED.stream(path.database(pool).listen(channel))));

        send("one");
        pg.execute("notify " + channel);
        send("two");

        awaitHeard("gap", "one", "", "two");
        assertThat(listeners()).isOne();
        assertThat(pool.getMetrics().orElseThrow().allocatedSize()).isZero();
    }

    @Test
    void namesAreTakenAsTheyAre() {
        List<String> names = List.of("Mixed Case", "a\"; drop table t; --", "$1 :a ? 'b \\", "é".repeat(31) + "x");
        Flux<Notification> all = db.listen(names.toArray(String[]::new));
        Flux<String> sending = Flux.fromIterable(names)
                .concatMap(name -> db.sql("select pg_notify(:name, :payload)::text")
                        .bind("name", name)
                        .bind("payload", channel)
                        .mapTo(String.class)
                        .one());

        assertThat(await(
                        all.concatMap(item -> item.isGap() ? sending.then(Mono.<Notification>empty()) : Mono.just(item))
                                .filter(item -> item.payload().equals(channel))
                                .map(Notification::channel)
                                .take(names.size())
                                .collectList()))
                .isEqualTo(names);
    }

    @Test
    void aLostConnectionIsReplacedAndTheGapComesOnceItListensAgain() {
        Relay relay = pg.relay();
        listen(path.database(pg.relayedPool(1)).listen(channel).onErrorContinue((error, item) -> {}));
        Relay.Hold again = relay.holdRequestsFrom("listen");

        relay.cut();
        again.awaitHeld();
        send("missed");
        assertThat(heard).containsExactly("gap");
        again.release();

        awaitHeard("gap", "gap");
        send("heard");
        awaitHeard("gap", "gap", "heard");
    }

    @Test
    void soIsOneThatTheServerEnds() {
        listen(db.listen(channel));

        pg.terminateBackends();

        awaitHeard("gap", "gap");
    }

    @Test
    @Slow("silence is noticed after some 16 seconds")
    void soIsOneThatFallsSilent() {
        listen(path.database(pg.relayedPool(1)).listen(channel));

        pg.relay().freeze();

        awaitHeard("gap", "gap");
        send("heard");
        awaitHeard("gap", "gap", "heard");
        pg.relay().resume();
    }

    @Test
    void aServerThatIsDownIsAskedLessAndLessOften() {
        AtomicInteger tries = new AtomicInteger();
        long start = System.nanoTime();

        listen(path.database(opaque(() -> tries.incrementAndGet() <= 3
                        ? Mono.error(new R2dbcNonTransientResourceException("starting up", "57P03"))
                        : pg.unpooled().create()))
                .listen(channel));

        assertThat(tries).hasValue(4);
        assertThat(Duration.ofNanos(System.nanoTime() - start)).isGreaterThan(Duration.ofMillis(50 + 100 + 200));
    }

    @Test
    void aSlowSubscriberGetsAGapInPlaceOfWhatCannotBeHeld() {
        BaseSubscriber<Notification> slow = new BaseSubscriber<>() {
            @Override
            protected void hookOnSubscribe(Subscription subscription) {
                request(1);
            }

            @Override
            protected void hookOnNext(Notification item) {
                heard.add(item.isGap() ? "gap" : item.payload().trim());
            }
        };
        PostgresqlConnection connection =
                (PostgresqlConnection) await(Mono.from(pg.unpooled().create()));
        CompletableFuture<?> allRead =
                connection.getNotifications().elementAt(2_999).toFuture();
        subscriptions.add(path.database(opaque(() -> Mono.just(connection)))
                .listen(channel)
                .subscribeWith(slow));
        awaitHeard("gap");

        pg.execute("select pg_notify('" + channel + "', rpad(i::text, 7900)) from generate_series(1, 3000) i");
        await(Mono.fromFuture(allRead));
        slow.requestUnbounded();

        pg.await("the last one", () -> heard.contains("3000"));
        List<String> sinceGap = heard.subList(heard.lastIndexOf("gap") + 1, heard.size());
        assertThat(sinceGap)
                .hasSizeLessThan(3_000)
                .isEqualTo(IntStream.rangeClosed(3_001 - sinceGap.size(), 3_000)
                        .mapToObj(Integer::toString)
                        .toList());
    }

    @Test
    void cancellingClosesTheConnectionAtAnyMoment() {
        Relay relay = pg.relay();
        Flux<Notification> notifications = path.database(pg.relayedPool(1)).listen(channel);
        for (String step : List.of("application_name", "listen")) {
            Relay.Hold hold = relay.holdRepliesAfter(step);
            Disposable running = notifications.subscribe(this::note);
            hold.awaitHeld();

            running.dispose();

            hold.release();
            pg.await("the connection to close", () -> relay.connections() == 0);
        }
        assertThat(await(notifications.next()).isGap()).isTrue();
        pg.await("the connection to close", () -> relay.connections() == 0);
        assertThat(heard).isEmpty();
    }

    @Test
    @Slow("a login is given a second to finish")
    void cancellingDoesNotWaitForALoginThatHangs() {
        Relay.Hold silence = pg.relay().holdReplies();
        Disposable running = path.database(pg.relayedPool(1)).listen(channel).subscribe();
        silence.awaitHeld();
        long start = System.nanoTime();

        running.dispose();

        pg.await("the connection to close", () -> pg.relay().connections() == 0);
        assertThat(Duration.ofNanos(System.nanoTime() - start))
                .as("less than the time after which a login is given up anyway")
                .isLessThan(Duration.ofSeconds(8));
        silence.release();
    }

    @Test
    void aPoolThatAWrapperHidesDoesNotGetAListeningConnectionBack() {
        ConnectionPool pool = pg.pool(1);
        Database hidden = path.database(opaque(pool::create));

        await(hidden.listen(channel).next());

        assertThat(await(hidden.sql("select pg_listening_channels()")
                        .mapTo(String.class)
                        .list()))
                .isEmpty();
    }

    @Test
    void behindARouterItIsBeneathTheTargetsPool() {
        ConnectionPool pool = pg.pool(1);
        AbstractRoutingConnectionFactory router = new AbstractRoutingConnectionFactory() {
            @Override
            protected Mono<Object> determineCurrentLookupKey() {
                return Mono.deferContextual(context -> Mono.justOrEmpty(context.getOrEmpty("tenant")));
            }
        };
        router.setTargetConnectionFactories(Map.of("a", pool));
        router.afterPropertiesSet();
        Flux<Notification> routed = path.database(router).listen(channel);

        listen(routed.contextWrite(Context.of("tenant", "a")));

        assertThat(pool.getMetrics().orElseThrow().allocatedSize()).isZero();
        assertThat(failureOf(routed)).hasMessageContaining("no target");
    }

    @Test
    void badChannelsAreRefused() {
        assertThat(failureOf(db.listen())).hasMessageContaining("no channel");
        assertThat(failureOf(db.listen("é".repeat(32)))).hasMessageContaining("64 bytes");
        assertThat(failureOf(db.listen(channel, ""))).hasMessageContaining("empty");
        assertThat(failureOf(db.listen("a\0b"))).hasMessageContaining("NUL");
    }

    @Test
    void soIsAnotherEngine() {
        assertThat(failureOf(path.database(ConnectionFactories.get("r2dbc:h2:mem:///none"))
                        .listen(channel)))
                .isInstanceOf(UnsupportedOperationException.class)
                .hasMessageContainingAll("PostgreSQL", "H2");
    }

    @Test
    void aFailureThatConnectingAgainCannotMendEndsIt() {
        Throwable noDatabase = failureWith(ConnectionFactoryOptions.DATABASE, "absent");

        assertThat(sqlState(noDatabase)).isEqualTo("3D000");
        assertThat(noDatabase.getSuppressed())
                .anySatisfy(note -> assertThat(note).hasMessageContaining("not mend"));
        assertThat(sqlState(failureWith(ConnectionFactoryOptions.USER, "absent")))
                .startsWith("28");
    }
}

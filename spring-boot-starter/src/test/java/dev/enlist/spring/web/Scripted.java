package dev.enlist.spring.web;

import dev.enlist.sql.Database;
import dev.enlist.test.NettyLeakCheck;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.springframework.http.ResponseEntity;
import org.springframework.web.server.ServerWebExchange;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Tests that run one script through each kind of route, in an application that they share.
 *
 * <p>The first segment of a path picks the route: {@code controller}, {@code function} or {@code both} filters; the
 * same with {@code -stream}; and {@code bare-controller} or {@code bare-function} with no filter.
 */
@ExtendWith(Scripted.Shared.class)
abstract class Scripted {

    static final int LIMIT = 100_000;

    static Site site;
    static Database database;

    private static final AtomicInteger RUNS = new AtomicInteger();
    private static volatile Function<ServerWebExchange, Mono<ResponseEntity<Flux<String>>>> script;
    private static NettyLeakCheck leaks;

    /** Starts the application once; JUnit closes it after the last test. */
    static final class Shared implements BeforeAllCallback {
        @Override
        public void beforeAll(ExtensionContext context) {
            site = context.getRoot()
                    .getStore(ExtensionContext.Namespace.create(Scripted.class))
                    .computeIfAbsent(Site.class, key -> start(), Site.class);
            database = site.context.getBean(Database.class);
        }

        private static Site start() {
            return new Site(
                    ScriptedApplication.class,
                    "enlist.web.paths=/controller*/**,/both*/**",
                    "enlist.web.streaming-paths=/controller-stream/**",
                    "enlist.web.max-request-size=" + LIMIT,
                    "enlist.web.max-response-size=" + LIMIT,
                    "enlist.web.problems.retry-after=2500ms",
                    "enlist.web.problems.constraints.item_pkey=That item exists.",
                    "enlist.web.problems.constraints.amount_positive=The amount must be positive.",
                    "enlist.retry.failures=transient",
                    "enlist.retry.max-attempts=3",
                    "spring.webflux.multipart.max-in-memory-size=1KB",
                    "spring.web.error.include-message=always");
        }
    }

    @BeforeAll
    static void watchBuffers() {
        leaks = NettyLeakCheck.start();
    }

    @AfterAll
    static void noBufferLeaked() {
        leaks.close();
    }

    @BeforeEach
    void startEmpty() {
        site.db.execute("delete from item");
        RUNS.set(0);
    }

    @AfterEach
    void isClean() {
        site.check();
    }

    static void script(Function<ServerWebExchange, Mono<ResponseEntity<Flux<String>>>> next) {
        script = next;
    }

    static Mono<ResponseEntity<Flux<String>>> play(ServerWebExchange exchange) {
        count();
        return script.apply(exchange);
    }

    static void count() {
        RUNS.incrementAndGet();
    }

    static int runs() {
        return RUNS.get();
    }

    static Mono<Void> sql(String text) {
        return database.sql(text).update().then();
    }

    static Mono<Void> insert(int id) {
        return database.sql("insert into item (id) values (:id)")
                .bind("id", id)
                .update()
                .then();
    }

    static Mono<Void> fail(String sqlState) {
        return sql("select fail('" + sqlState + "')");
    }

    static Mono<Void> conflictOnce() {
        return Mono.defer(() -> runs() == 1 ? fail("40001") : Mono.empty());
    }

    /** Succeeds, and makes the commit fail. */
    static Mono<Void> spoilCommit() {
        return sql("insert into item (id, later) values (99, 98765)");
    }

    static Mono<ResponseEntity<Flux<String>>> reply(int status, Flux<String> body) {
        return Mono.just(
                ResponseEntity.status(status).header("X-Handler", "yes").body(body));
    }

    static Mono<ResponseEntity<Flux<String>>> reply(int status, String body) {
        return reply(status, Flux.just(body));
    }
}

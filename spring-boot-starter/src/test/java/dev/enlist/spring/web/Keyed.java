package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.test.NettyLeakCheck;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.TestInstance;
import org.springframework.http.ResponseEntity;
import org.springframework.web.server.ServerWebExchange;
import reactor.core.publisher.Mono;

/**
 * Tests of idempotent paths. Each class has an application with properties of its own.
 *
 * <p>Only {@code enlist.web.idempotent-paths} gives {@code /controller}, {@code /void} and {@code /function} a
 * transaction. {@code /covered} and {@code /streamed} are in the other properties too, and {@code /lenient}, {@code
 * /strict} and {@code /both} have a filter of the application's. The headers {@code Early-User} and {@code Early-Setting}
 * name the caller to a filter before ours, and {@code Late-User} and {@code Late-Setting} to one after it.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
abstract class Keyed {

    private static final AtomicInteger RUNS = new AtomicInteger();
    private static volatile Function<ServerWebExchange, Mono<ResponseEntity<Object>>> script;

    Site site;
    Database database;

    private final String[] properties;
    private NettyLeakCheck leaks;

    Keyed(String... properties) {
        this.properties = properties;
    }

    @BeforeAll
    void start() {
        Stream<String> common = Stream.of(
                "enlist.web.idempotent-paths=/controller/**,/void,/function,/covered,/streamed,/lenient,/strict,/both,/route-*,/nowhere",
                "enlist.web.paths=/covered",
                "enlist.web.streaming-paths=/streamed",
                "spring.webflux.multipart.max-in-memory-size=1KB",
                "spring.web.error.include-message=always",
                "logging.level.org.springframework.boot.webflux=off");
        site = new Site(
                KeyedApplication.class,
                Stream.concat(common, Stream.of(properties)).toArray(String[]::new));
        database = site.context.getBean(Database.class);
        leaks = NettyLeakCheck.start();
    }

    @AfterAll
    void stop() {
        try (Site closing = site) {
            leaks.close();
        }
    }

    @BeforeEach
    void startEmpty() {
        site.db.execute("delete from item", "delete from enlist_once");
        RUNS.set(0);
        KeyedApplication.late = (exchange, chain) -> chain.filter(exchange);
        script(exchange -> place());
    }

    @AfterEach
    void isClean() {
        site.check();
    }

    static void script(Function<ServerWebExchange, Mono<ResponseEntity<Object>>> next) {
        script = next;
    }

    static Mono<ResponseEntity<Object>> play(ServerWebExchange exchange) {
        RUNS.incrementAndGet();
        return script.apply(exchange);
    }

    static int runs() {
        return RUNS.get();
    }

    Mono<Void> sql(String text) {
        return database.sql(text).update().then();
    }

    /** Inserts an item with the number of this run, and answers with that number. */
    Mono<ResponseEntity<Object>> place() {
        int run = runs();
        return sql("insert into item (id) values (" + run + ")").then(reply(201, "run " + run));
    }

    static Mono<ResponseEntity<Object>> reply(int status, Object body) {
        return Mono.just(ResponseEntity.status(status).body(body));
    }

    HttpRequest.Builder request(String path, String... headers) {
        HttpRequest.Builder request =
                site.request(path).header("Idempotency-Key", "k").POST(HttpRequest.BodyPublishers.noBody());
        return headers.length == 0 ? request : request.headers(headers);
    }

    /** Sends a POST with the key {@code k}. */
    HttpResponse<String> post(String path, String... headers) {
        return site.send(request(path, headers));
    }

    CompletableFuture<HttpResponse<String>> postLater(String path) {
        return site.sendLater(request(path), HttpResponse.BodyHandlers.ofString());
    }

    long keys() {
        return site.db.queryLong("select count(*) from enlist_once");
    }

    static void assertFirst(HttpResponse<String> response, String body) {
        assertThat(response.body()).isEqualTo(body);
        assertThat(response.statusCode()).isEqualTo(201);
        assertThat(response.headers().allValues("Idempotent-Replayed")).isEmpty();
    }

    static void assertReplay(HttpResponse<String> response, String body) {
        assertThat(response.body()).isEqualTo(body);
        assertThat(response.statusCode()).isEqualTo(201);
        assertThat(response.headers().allValues("Idempotent-Replayed")).containsExactly("true");
    }

    static void assertProblem(HttpResponse<String> response, int status, String type) {
        assertThat(response.body()).contains("\"type\":\"urn:enlist:problem:" + type + "\"");
        assertThat(response.statusCode()).isEqualTo(status);
        assertThat(response.headers().firstValue("Content-Type")).hasValue("application/problem+json");
    }

    void assertRefusedAndRolledBack(HttpResponse<String> response, String... words) {
        assertThat(response.body()).contains(words);
        assertThat(response.statusCode()).isEqualTo(500);
        assertThat(site.items()).isEmpty();
        assertThat(keys()).isZero();
    }
}

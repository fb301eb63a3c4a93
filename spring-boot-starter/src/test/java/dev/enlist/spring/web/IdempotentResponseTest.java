package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import java.io.IOException;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.core.io.FileSystemResource;
import org.springframework.http.ResponseCookie;
import org.springframework.http.ResponseEntity;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** What is stored with a key, and what a repeat gets. */
class IdempotentResponseTest extends Keyed {

    private HttpResponse<byte[]> postForBytes(String path) {
        return site.sendLater(request(path), HttpResponse.BodyHandlers.ofByteArray())
                .join();
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/covered", "/streamed", "/lenient", "/strict", "/both"})
    void aRepeatGetsTheFirstResponseAndRunsNothing(String path) {
        assertFirst(post(path), "run 1");
        assertReplay(post(path), "run 1");
        assertReplay(post(path), "run 1");
        assertFirst(site.send(request(path).setHeader("Idempotency-Key", "other")), "run 2");
        assertThat(site.items()).containsExactly(1, 2);
    }

    @Test
    void theHandlersHeadersAreReplayedButNotThoseOfOneExchange() {
        script(exchange -> {
            exchange.getResponse().addCookie(ResponseCookie.from("a", "secret").build());
            return Mono.just(ResponseEntity.status(201)
                    .header("Location", "/items/1?a=b+c%20d")
                    .header("Link", "<a>", "<b>")
                    .header("Set-Cookie", "b=secret")
                    .header("X-Request-Id", "secret")
                    .header("Date", "secret")
                    .header("Connection", "X-Hop")
                    .header("X-Hop", "secret")
                    .body("made"));
        });
        HttpResponse<String> first = post("/controller", "X-Echo", "secret");
        HttpResponse<String> repeat = post("/controller", "X-Echo", "second");

        assertThat(first.headers().allValues("Set-Cookie")).hasSize(2);
        assertReplay(repeat, "made");
        for (String name : List.of("Location", "Link", "Content-Type", "Content-Length")) {
            assertThat(repeat.headers().allValues(name))
                    .isNotEmpty()
                    .isEqualTo(first.headers().allValues(name));
        }
        assertThat(repeat.headers().allValues("X-Echo")).containsExactly("second");
        assertThat(repeat.headers().toString()).doesNotContain("secret");
        assertThat(site.db.queryList("select result from enlist_once", String.class))
                .singleElement()
                .asString()
                .doesNotContain("secret");
    }

    @ParameterizedTest
    @ValueSource(ints = {200, 204, 303})
    void aResponseWithoutABodyIsReplayed(int status) {
        script(exchange -> Mono.fromRunnable(() -> exchange.getResponse().setRawStatusCode(status)));
        post("/void");
        HttpResponse<String> repeat = post("/void");

        assertThat(repeat.statusCode()).isEqualTo(status);
        assertThat(repeat.body()).isEmpty();
        assertThat(runs()).isOne();
    }

    @Test
    void aBinaryBodyIsReplayedUpToTheLimit() {
        byte[] body = new byte[5 << 20];
        new Random(1).nextBytes(body);
        script(exchange -> reply(200, body));

        assertThat(postForBytes("/controller").body()).isEqualTo(body);
        assertThat(postForBytes("/controller").body()).isEqualTo(body);
        assertThat(runs()).isOne();
    }

    @Test
    void aLargerBodyRollsBack() {
        script(exchange -> place().then(reply(200, new byte[(5 << 20) + 1])));

        assertProblem(post("/controller"), 500, "response-too-large");
        assertThat(site.items()).isEmpty();
        assertThat(keys()).isZero();
    }

    @Test
    void aFileIsReplayedAsItWas(@TempDir Path folder) throws IOException {
        Path file = Files.writeString(folder.resolve("a.txt"), "as it was");
        FileSystemResource resource = new FileSystemResource(file);
        script(exchange -> reply(201, resource));

        assertFirst(post("/function"), "as it was");
        Files.delete(file);
        assertReplay(post("/function"), "as it was");
    }

    @Test
    void aResponseOnAStreamingPathIsHeldAndStored() {
        script(exchange -> {
            exchange.getResponse().setRawStatusCode(201);
            return exchange.getResponse()
                    .writeWith(Flux.just("a", "b").map(text -> Bytes.HEAP.wrap(text.getBytes())))
                    .then(Mono.empty());
        });

        assertFirst(post("/streamed"), "ab");
        assertReplay(post("/streamed"), "ab");
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/covered", "/both"})
    void whateverRollsBackLeavesNoKey(String path) {
        script(exchange -> place().then(reply(404, "none")));
        assertThat(post(path).body()).isEqualTo("none");
        script(exchange -> sql("select 1 / 0").onErrorComplete().then(reply(409, "mine")));
        assertThat(post(path).body()).isEqualTo("mine");
        script(exchange -> sql("select 1 / 0").onErrorComplete().then(reply(200, "swallowed")));
        assertProblem(post(path), 500, "database-error");
        script(exchange -> place().then(Mono.error(new IllegalStateException())));
        assertThat(post(path).statusCode()).isEqualTo(500);
        script(exchange ->
                sql("insert into item (id, later) values (99, 98765)").then(place()));
        assertProblem(post(path), 409, "foreign-key-violation");
        assertThat(keys()).isZero();

        script(exchange -> place());
        assertFirst(post(path), "run 6");
        assertThat(site.items()).containsExactly(6);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/void"})
    void theAnswerOfAnExceptionHandlerIsNotStored(String path) {
        script(exchange -> place().then(Mono.error(new ScriptedApplication.Forgiven(null))));

        assertThat(post(path).body()).isEqualTo("forgiven");
        assertThat(site.items()).isEmpty();
        assertThat(keys()).isZero();
    }

    @Test
    void theHandlerCanStillAskForARollback() {
        script(exchange ->
                Transaction.current().doOnNext(Transaction::setRollbackOnly).then(place()));

        assertFirst(post("/controller"), "run 1");
        assertThat(site.items()).isEmpty();
        assertThat(keys()).isZero();
    }

    @Test
    void anErrorStatusThatCommitsIsStored() {
        script(exchange -> place().then(reply(402, "declined")));
        post("/lenient");
        HttpResponse<String> repeat = post("/lenient");

        assertThat(repeat.statusCode()).isEqualTo(402);
        assertThat(repeat.body()).isEqualTo("declined");
        assertThat(site.items()).containsExactly(1);
    }

    @Test
    void theResponseOfTheAttemptThatCommitsIsStored() {
        script(exchange ->
                runs() == 1 ? sql("select fail('40001')").onErrorComplete().then(reply(400, "swallowed")) : place());

        assertFirst(post("/controller"), "run 2");
        assertReplay(post("/controller"), "run 2");
    }

    @Test
    void aReplayRollsBackWhatAFilterWrites() {
        post("/controller");
        KeyedApplication.late =
                (exchange, chain) -> sql("insert into item (id) values (7)").then(chain.filter(exchange));

        assertReplay(post("/controller"), "run 1");
        assertThat(site.items()).containsExactly(1);
    }

    @Test
    void aSuccessThatCannotBeStoredIsRefused() {
        KeyedApplication.late = (exchange, chain) -> sql("insert into item (id) values (7)");
        assertRefusedAndRolledBack(post("/controller"), "could not be stored");

        KeyedApplication.late = (exchange, chain) ->
                chain.filter(exchange).then(exchange.getResponse().writeWith(Mono.just(Bytes.HEAP.wrap(new byte[1]))));
        assertRefusedAndRolledBack(post("/void"), "could not be stored");

        KeyedApplication.late = (exchange, chain) -> TransactionScope.suppress().run(chain.filter(exchange));
        assertRefusedAndRolledBack(post("/controller"), "database-error");
    }

    @Test
    void aPathWithoutARouteIsNotFound() {
        assertThat(post("/nowhere").statusCode()).isEqualTo(404);
    }
}

package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.spring.web.ScriptedApplication.Advised;
import dev.enlist.spring.web.ScriptedApplication.Forgiven;
import dev.enlist.tx.Transaction;
import java.io.IOException;
import java.net.Socket;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.core.io.buffer.DataBuffer;
import org.springframework.core.io.buffer.DataBufferUtils;
import org.springframework.http.ResponseCookie;
import org.springframework.http.codec.HttpMessageReader;
import org.springframework.http.codec.ServerCodecConfigurer;
import org.springframework.http.codec.multipart.Part;
import org.springframework.web.reactive.function.BodyExtractors;
import org.springframework.web.reactive.function.server.ServerRequest;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.WebSession;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class ReplayTest extends Scripted {

    private static final String MULTIPART =
            "--b\r\nContent-Disposition: form-data; name=\"upload\"; filename=\"a.txt\"\r\n\r\n" + "z".repeat(5000)
                    + "\r\n--b--\r\n";

    private static Mono<String> text(Flux<DataBuffer> body) {
        return DataBufferUtils.join(body).map(all -> {
            String text = all.toString(StandardCharsets.UTF_8);
            DataBufferUtils.release(all);
            return text;
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void aConflictRerunsTheHandlerFromACleanStart(String route) {
        Queue<Integer> actions = new ConcurrentLinkedQueue<>();
        script(exchange -> {
            int run = runs();
            String seen = exchange.getAttribute("earlier") + "/"
                    + exchange.getAttributes().put("mine", run) + "/";
            exchange.getResponse().getHeaders().add("X-Run", "run" + run);
            exchange.getResponse()
                    .addCookie(ResponseCookie.from("run" + run, "x").build());
            exchange.getResponse().beforeCommit(() -> Mono.fromRunnable(() -> actions.add(run)));
            return reply(
                    200,
                    Flux.concat(
                            Mono.just(seen),
                            text(exchange.getRequest().getBody()),
                            insert(run).then(conflictOnce()).thenReturn("/end")));
        });
        String body = IntStream.range(0, 10_000).mapToObj(Integer::toString).collect(Collectors.joining(","));

        HttpResponse<String> response = site.post(route + "/run", "text/plain", body);

        assertThat(response.body()).isEqualTo("yes/null/" + body + "/end");
        assertThat(response.headers().allValues("X-Run")).containsExactly("run2");
        assertThat(response.headers().allValues("Set-Cookie")).containsExactly("run2=x");
        assertThat(actions).containsExactly(2);
        assertThat(site.items()).containsExactly(2);
    }

    @ParameterizedTest
    @CsvSource({"/controller/run, 40001", "/controller/void, 40P01", "/controller/run, 55P03"})
    void aFailureThatAnExceptionHandlerAnsweredIsStillRetried(String path, String sqlState) {
        script(exchange -> insert(runs())
                .then(runs() == 1 ? fail(sqlState) : Mono.empty())
                .onErrorMap(Forgiven::new)
                .then(reply(200, "made")));
        assertThat(site.post(path).body()).isNotEqualTo("forgiven");
        assertThat(site.items()).containsExactly(2);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void aConflictBehindAnErrorStatusIsStillRetried(String route) {
        script(exchange -> conflictOnce().then(reply(200, "made")).onErrorResume(error -> reply(500, "sorry")));
        assertThat(site.post(route + "/run").body()).isEqualTo("made");
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void attemptsDoNotMultiply(String route) {
        script(exchange -> fail("40001").then(reply(200, "never")));
        assertThat(site.post(route + "/run").statusCode()).isEqualTo(503);
        assertThat(runs()).isEqualTo(3);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller/run", "/function/run", "/controller/run?parse", "/function/run?parse"})
    void replaysAFormEvenIfAnEarlierFilterHasParsedIt(String path) {
        script(exchange -> exchange.getFormData().flatMap(form -> conflictOnce().then(reply(200, form.toString()))));
        assertThat(site.post(path, "application/x-www-form-urlencoded", "a=1&b=2")
                        .body())
                .isEqualTo("{a=[1], b=[2]}");
        assertThat(runs()).isEqualTo(2);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller/run", "/function/run", "/controller/run?parse"})
    void replaysMultipartDataAndDeletesItsFiles(String path) {
        Queue<Part> parts = new ConcurrentLinkedQueue<>();
        AtomicReference<String> afterCommit = new AtomicReference<>();
        script(exchange -> exchange.getMultipartData()
                .map(all -> all.getFirst("upload"))
                .doOnNext(parts::add)
                .delayUntil(part -> Transaction.current()
                        .doOnNext(tx -> tx.afterCommit(text(part.content()).doOnNext(afterCommit::set))))
                .flatMap(part -> text(part.content()))
                .flatMap(content -> conflictOnce().then(reply(200, content))));

        assertThat(site.post(path, "multipart/form-data; boundary=b", MULTIPART).body())
                .isEqualTo("z".repeat(5000));

        assertThat(afterCommit).hasValue("z".repeat(5000));
        assertThat(parts).hasSize(2);
        site.db.await(
                "the files to be deleted",
                () -> parts.stream()
                        .allMatch(part -> text(part.content())
                                .onErrorReturn("gone")
                                .block()
                                .equals("gone")));
    }

    @Test
    void partsThatAFailedAttemptHasReadAsAFluxAreDeleted() {
        Queue<Part> parts = new ConcurrentLinkedQueue<>();
        List<HttpMessageReader<?>> readers =
                site.context.getBean(ServerCodecConfigurer.class).getReaders();
        script(exchange -> ServerRequest.create(exchange, readers)
                .body(BodyExtractors.toParts())
                .doOnNext(parts::add)
                .then(conflictOnce())
                .then(reply(200, "read")));

        assertThat(site.post("/function/run", "multipart/form-data; boundary=b", MULTIPART)
                        .body())
                .isEqualTo("read");

        Part failed = parts.remove();
        Part committed = parts.remove();
        site.db.await(
                "the file to be deleted",
                () -> text(failed.content()).onErrorReturn("gone").block().equals("gone"));
        assertThat(text(committed.content()).block())
                .as("the handler's to delete, as on Spring")
                .isEqualTo("z".repeat(5000));
        committed.delete().block();
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void onlyACommittedAttemptChangesTheSession(String route) {
        script(exchange -> visit(exchange).delayUntil(count -> conflictOnce()).flatMap(count -> reply(200, count)));
        HttpResponse<String> first = site.post(route + "/run");
        assertThat(first.body()).isEqualTo("1");
        HttpRequest.Builder again = site.request(route + "/run")
                .header(
                        "Cookie",
                        first.headers().firstValue("Set-Cookie").orElseThrow().split(";")[0]);

        script(exchange -> visit(exchange).then(spoilCommit()).then(reply(200, "never")));
        site.send(again);
        script(exchange -> visit(exchange).then(reply(400, "no")));
        site.send(again);
        script(exchange -> exchange.getSession().flatMap(WebSession::invalidate).then(Mono.error(new Advised())));
        site.send(again);

        script(exchange -> visit(exchange).flatMap(count -> reply(200, count)));
        assertThat(site.send(again).body()).isEqualTo("2");

        script(exchange ->
                exchange.getSession().flatMap(WebSession::changeSessionId).then(reply(200, "renamed")));
        again.setHeader(
                "Cookie",
                site.send(again)
                        .headers()
                        .firstValue("Set-Cookie")
                        .orElseThrow()
                        .split(";")[0]);
        script(exchange -> visit(exchange).flatMap(count -> reply(200, count)));
        assertThat(site.send(again).body()).isEqualTo("3");

        script(exchange -> exchange.getSession().flatMap(WebSession::invalidate).then(reply(200, "out")));
        assertThat(site.send(again).headers().firstValue("Set-Cookie").orElseThrow())
                .contains("Max-Age=0");
    }

    private static Mono<String> visit(ServerWebExchange exchange) {
        return exchange.getSession()
                .map(session -> session.getAttributes()
                        .merge("visits", 1, (old, one) -> (Integer) old + 1)
                        .toString());
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void aSlowUploadHoldsNoConnection(String route) throws IOException {
        script(exchange ->
                insert(runs()).then(text(exchange.getRequest().getBody())).flatMap(body -> reply(200, body)));
        try (Socket one = site.begin(route + "/run", "Content-Length: 8", "slow");
                Socket two = site.begin(route + "/run", "Content-Length: 8", "gone")) {
            // They are as many as the pool has connections.
            assertThat(site.post(route + "/run", "text/plain", "fast").body()).isEqualTo("fast");
            assertThat(runs()).isEqualTo(1);
            two.shutdownOutput();
            assertThat(Site.readAll(two)).doesNotContain("gone");
            Site.write(one, "pace");
            assertThat(Site.readAll(one)).endsWith("slowpace");
        }
        assertThat(site.items()).containsExactly(1, 2);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void aBodyPastTheLimitGets413(String route) throws IOException {
        script(exchange -> text(exchange.getRequest().getBody()).flatMap(body -> reply(200, "" + body.length())));
        try (Socket declared = site.begin(route + "/run", "Content-Length: " + (LIMIT + 1), "");
                Socket chunked = site.begin(
                        route + "/run",
                        "Transfer-Encoding: chunked",
                        Integer.toHexString(LIMIT + 1) + "\r\n" + "x".repeat(LIMIT + 1))) {
            assertThat(Site.readUntil(declared, "}"))
                    .startsWith("HTTP/1.1 413")
                    .contains("request-too-large", "100000 bytes");
            assertThat(Site.readUntil(chunked, "}")).startsWith("HTTP/1.1 413");
        }
        assertThat(runs()).isZero();
        assertThat(site.post(route + "/run", "text/plain", "x".repeat(LIMIT)).body())
                .isEqualTo("100000");
    }
}

package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.Transaction;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Which keys are accepted, and what counts as the same request. */
class IdempotentRequestTest extends Keyed {

    IdempotentRequestTest() {
        super("enlist.web.max-request-size=10KB", "enlist.web.max-response-size=1KB");
    }

    private HttpResponse<String> withKey(String key) {
        return site.send(request("/controller").setHeader("Idempotency-Key", key));
    }

    private HttpResponse<String> withBody(String type, String body, boolean parsedEarlier) {
        return site.send(request("/controller", "Content-Type", type, parsedEarlier ? "X-Parse" : "X-None", "yes")
                .POST(BodyPublishers.ofString(body)));
    }

    private HttpResponse<String> upload(String boundary, String file, String content, boolean parsedEarlier) {
        String body = """
                --%1$s\r
                Content-Disposition: form-data; name="note"\r
                \r
                hello\r
                --%1$s\r
                Content-Disposition: form-data; name="file"; filename="%2$s"\r
                \r
                %3$s\r
                --%1$s--\r
                """.formatted(boundary.replace("\"", ""), file, content);
        return withBody("multipart/form-data; boundary=" + boundary, body, parsedEarlier);
    }

    @Test
    void aMissingOrBadKeyIsRefused() {
        assertProblem(site.post("/controller"), 400, "idempotency-key-missing");
        assertProblem(post("/controller", "Idempotency-Key", "k"), 400, "idempotency-key-invalid");
        String tooLong = "x".repeat(256);
        for (String key : List.of(
                "",
                "\"\"",
                tooLong,
                '"' + tooLong + '"',
                "x".repeat(7000),
                "a, b",
                "\"a\", \"b\"",
                "\"a",
                "\"a\\b\"",
                "a\tb")) {
            assertProblem(withKey(key), 400, "idempotency-key-invalid");
        }
        assertThat(runs()).isZero();
    }

    @Test
    void aQuotedKeyIsTheSameAsABareOne() {
        String longest = "x".repeat(254) + "\\";
        assertFirst(withKey(longest), "run 1");
        assertReplay(withKey('"' + longest + "\\\""), "run 1");
        assertFirst(withKey("\"a, \\\"$1\\\"\""), "run 2");
        assertFirst(withKey("X".repeat(254) + "\\"), "run 3");
    }

    @Test
    void safeMethodsAndOtherPathsAreLeftAlone() {
        script(exchange -> Transaction.current().hasElement().flatMap(inside -> reply(inside ? 500 : 200, "")));
        for (String method : List.of("GET", "HEAD", "OPTIONS")) {
            for (HttpRequest.Builder request : List.of(site.request("/function"), request("/function"))) {
                assertThat(site.send(request.method(method, BodyPublishers.noBody()))
                                .statusCode())
                        .isEqualTo(200);
            }
        }
        assertThat(post("/elsewhere").statusCode()).isEqualTo(200);
        assertThat(runs()).isEqualTo(7);
        assertThat(keys()).isZero();
    }

    @Test
    void anotherMethodPathQueryOrBodyIsRefused() {
        HttpRequest.Builder first = request("/controller/a?b=c").POST(BodyPublishers.ofString("d"));
        assertFirst(site.send(first), "run 1");
        for (HttpRequest.Builder other : List.of(
                first.copy().PUT(BodyPublishers.ofString("d")),
                first.copy().POST(BodyPublishers.ofString("e")),
                first.copy().POST(BodyPublishers.noBody()),
                request("/controller/z?b=c").POST(BodyPublishers.ofString("d")),
                request("/controller/a?b=z").POST(BodyPublishers.ofString("d")),
                request("/controller/a?b=").POST(BodyPublishers.ofString("cd")))) {
            assertProblem(site.send(other), 422, "idempotency-key-reused");
        }
        assertReplay(site.send(first.header("User-Agent", "another")), "run 1");
        assertThat(runs()).isOne();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aFormIsComparedEvenIfAFilterHasParsedIt(boolean parsed) {
        script(exchange -> exchange.getFormData().flatMap(form -> reply(201, form.getFirst("a"))));
        String type = "application/x-www-form-urlencoded";

        assertFirst(withBody(type, "a=1&b", parsed), "1");
        assertReplay(withBody(type, "a=1&b", parsed), "1");
        assertProblem(withBody(type, "a=2&b", parsed), 422, "idempotency-key-reused");
        assertProblem(withBody(type, "", parsed), 422, "idempotency-key-reused");
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aMultipartBodyMayHaveANewBoundary(boolean parsed) {
        script(exchange -> exchange.getMultipartData()
                .flatMapMany(form -> Bytes.of(form.getFirst("file").content()))
                .reduce(0, (length, chunk) -> length + chunk.length)
                .flatMap(length -> reply(201, length + " bytes")));
        String large = "x".repeat(3000);

        assertFirst(upload("one", "a.txt", large + "--one", parsed), "3005 bytes");
        assertReplay(upload("\"an:other\"", "a.txt", large + "--one", parsed), "3005 bytes");
        assertProblem(upload("two", "a.txt", large + "--two", parsed), 422, "idempotency-key-reused");
        assertProblem(upload("one", "b.txt", large + "--one", parsed), 422, "idempotency-key-reused");
    }

    @Test
    void aBodyThatAFilterHasUsedUpIsRefused() {
        HttpResponse<String> response =
                site.send(request("/controller", "X-Drain", "yes").POST(BodyPublishers.ofString("a")));

        assertThat(response.statusCode()).isEqualTo(500);
        assertThat(runs()).isZero();
    }

    @Test
    void theLimitsOnBodiesApply() {
        assertProblem(withBody("text/plain", "x".repeat(10_241), false), 413, "request-too-large");
        script(exchange -> place().then(reply(200, "x".repeat(1025))));
        assertProblem(post("/controller"), 500, "response-too-large");
        assertThat(site.items()).isEmpty();
        assertThat(keys()).isZero();
    }
}

package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.spring.web.ScriptedApplication.Advised;
import dev.enlist.spring.web.ScriptedApplication.Claimed;
import dev.enlist.spring.web.ScriptedApplication.Forgiven;
import dev.enlist.sql.UnexpectedRowCountException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import java.net.http.HttpResponse;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.dao.OptimisticLockingFailureException;
import org.springframework.http.HttpStatus;
import org.springframework.http.ResponseEntity;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.web.server.ResponseStatusException;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class ProblemDetailsTest extends Scripted {

    private static HttpResponse<String> expect(String route, Mono<Void> work, int status, String type) {
        script(exchange -> work.then(reply(200, "fine")));
        HttpResponse<String> response = site.post(route + "/run");
        assertThat(response.statusCode()).isEqualTo(status);
        assertThat(response.headers().firstValue("Content-Type")).hasValue("application/problem+json");
        assertThat(response.headers().allValues("Retry-After")).isEqualTo(status == 503 ? List.of("3") : List.of());
        assertThat(response.body())
                .contains("\"type\":\"urn:enlist:problem:" + type + "\"", "\"status\":" + status)
                .doesNotContain("insert", "select", "secret", "4242", "item_", "Exception");
        return response;
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/bare-controller", "/bare-function"})
    void constraintViolationsAreConflicts(String route) {
        assertThat(expect(route, sql("insert into item (id) values (4242), (4242)"), 409, "unique-violation")
                        .body())
                .contains("\"detail\":\"That item exists.\"");
        assertThat(expect(route, sql("insert into item (id, parent) values (1, 4242)"), 409, "foreign-key-violation")
                        .body())
                .contains("does not exist");
        assertThat(expect(route, sql("insert into item (id, amount) values (4242, -1)"), 409, "constraint-violation")
                        .body())
                .contains("The amount must be positive.");
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/bare-controller", "/bare-function"})
    void otherDatabaseErrorsSayNothing(String route) {
        expect(route, sql("insert into item (id, size) values (4242, -1)"), 500, "database-error");
        expect(route, sql("select 4242 from secret"), 500, "database-error");
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/bare-controller", "/bare-function"})
    void exhaustedRetriesAskTheClientToComeBack(String route) {
        TransactionScope own =
                TransactionScope.required().retry(RetryPolicy.onConflict().maxAttempts(2));
        expect(route, own.run(fail("40001")), 503, "contention");
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/bare-function"})
    void poolStarvationAsksTheClientToComeBack(String route) {
        TransactionScope apart = TransactionScope.requiresNew();
        Mono<Void> deep = apart.run(insert(1).then(apart.run(insert(2).then(apart.run(insert(3))))));
        expect(route, deep, 503, "unavailable");
    }

    @Test
    void timeoutsAskTheClientToComeBack() {
        expect("/function-quick", insert(1).then(Mono.never()), 503, "timeout");
        expect("/bare-controller", fail("55P03"), 503, "timeout");
        assertThat(site.items()).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/bare-controller", "/bare-function"})
    void anUnknownCommitHasAnAnswerOfItsOwn(String route) {
        Mono<Void> work = insert(1).doOnSuccess(nothing -> site.db.relay().cutAfter("COMMIT"));
        // A new connection, on which the relay can see the statement's text.
        site.db.relay().cut();
        expect(route, TransactionScope.required().run(work), 500, "commit-unknown");
        assertThat(runs()).isEqualTo(1);
        assertThat(site.items()).containsExactly(1);
    }

    @Test
    void springsOwnExceptionsAreUnderstood() {
        DatabaseClient client = site.context.getBean(DatabaseClient.class);
        expect(
                "/controller",
                client.sql("insert into item (id) values (4242), (4242)").then(),
                409,
                "unique-violation");
        expect("/controller", Mono.error(new OptimisticLockingFailureException("secret")), 409, "stale-update");
        expect("/controller", Mono.error(new UnexpectedRowCountException("secret", 0)), 409, "stale-update");
        expect("/controller", Mono.error(new UnexpectedRowCountException("secret", 2)), 500, "database-error");
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/bare-controller", "/bare-function"})
    void theApplicationsOwnAnswersWin(String route) {
        Mono<ResponseEntity<Flux<String>>> duplicate =
                sql("insert into item (id) values (1), (1)").then(reply(200, ""));
        script(exchange -> duplicate.onErrorMap(Claimed::new));
        assertThat(site.post(route + "/run").statusCode()).isEqualTo(418);
        script(exchange -> duplicate.onErrorMap(error -> new ResponseStatusException(HttpStatus.GONE, "Gone", error)));
        assertThat(site.post(route + "/run").statusCode()).isEqualTo(410);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void adviceGetsAFailureOfTheCommit(String route) {
        script(exchange -> veto(new Advised()));
        HttpResponse<String> response = site.post(route + "/run");
        assertThat(response.body()).isEqualTo("advised");
        assertThat(response.headers().map()).doesNotContainKey("x-handler");
        assertThat(site.items()).isEmpty();
    }

    @Test
    void theControllersOwnHandlerGetsAFailureOfTheCommit() {
        script(exchange -> veto(new Forgiven(null)));
        assertThat(site.post("/controller/run").body()).isEqualTo("forgiven");
        assertThat(site.items()).isEmpty();
    }

    private static Mono<ResponseEntity<Flux<String>>> veto(RuntimeException error) {
        return Transaction.current()
                .doOnNext(tx -> tx.beforeCommit(Mono.error(error)))
                .then(insert(1))
                .then(reply(201, "made"));
    }
}

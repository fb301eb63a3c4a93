package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.outbox.Once;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.spi.ConnectionFactories;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.test.context.FilteredClassLoader;
import org.springframework.boot.test.context.runner.ReactiveWebApplicationContextRunner;
import org.springframework.boot.webflux.error.DefaultErrorAttributes;
import org.springframework.boot.webflux.error.ErrorAttributes;
import org.springframework.boot.webflux.error.ErrorWebExceptionHandler;
import org.springframework.context.ApplicationContext;
import org.springframework.mock.http.server.reactive.MockServerHttpRequest;
import org.springframework.mock.web.server.MockServerWebExchange;
import org.springframework.web.reactive.DispatcherHandler;
import org.springframework.web.server.WebFilter;
import org.springframework.web.server.WebFilterChain;
import reactor.core.publisher.Mono;

class WebConfigurationTest {

    private final ReactiveWebApplicationContextRunner runner = new ReactiveWebApplicationContextRunner()
            .withConfiguration(AutoConfigurations.of(EnlistWebAutoConfiguration.class))
            .withBean("scope", TransactionScope.class, TransactionScope::required)
            .withBean(
                    RetryPolicy.class,
                    () -> RetryPolicy.onConflict().maxAttempts(2).alsoRetry(error -> true));

    private static Mono<Void> filter(ApplicationContext context, String path, WebFilterChain handler) {
        return context.getBean(WebFilter.class)
                .filter(MockServerWebExchange.from(MockServerHttpRequest.post(path)), handler);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "max-request-size=0",
                "max-response-size=2GB",
                "rollback-status=40",
                "paths=/a/{",
                "streaming-paths=/a/{",
                "streaming-timeout=-1",
                "problems.retry-after=-1",
                "methods=PSOT"
            })
    void aBadValueStopsTheStartAndIsNamed(String property) {
        runner.withPropertyValues("enlist.web.streaming-paths=/export", "enlist.web." + property)
                .run(context -> assertThat(context)
                        .getFailure()
                        .hasStackTraceContaining("enlist.web." + property.split("=")[0]));
    }

    @ParameterizedTest
    @ValueSource(strings = {"idempotent-paths=/a/{", "idempotency.max-wait=0"})
    void soDoesABadValueForIdempotentPaths(String property) {
        runner.withBean(
                        Once.class,
                        () -> Once.of(
                                Database.of(ConnectionFactories.get("r2dbc:postgresql://unused@127.0.0.1/unused"))))
                .withPropertyValues("enlist.web.idempotent-paths=/orders", "enlist.web." + property)
                .run(context -> assertThat(context)
                        .getFailure()
                        .hasStackTraceContaining("enlist.web." + property.split("=")[0]));
    }

    @Test
    void idempotentPathsNeedTheOutboxAndOneOnce() {
        ReactiveWebApplicationContextRunner keyed = runner.withPropertyValues("enlist.web.idempotent-paths=/orders");

        keyed.withClassLoader(new FilteredClassLoader("dev.enlist.outbox"))
                .run(context -> assertThat(context)
                        .getFailure()
                        .hasStackTraceContaining("Add the dependency dev.enlist:outbox"));
        keyed.run(context -> assertThat(context).getFailure().hasStackTraceContaining("needs one Once bean"));
    }

    @ParameterizedTest
    @CsvSource({"true, 2", "false, 1"})
    void retriesCanBeTurnedOff(boolean retry, int expected) {
        AtomicInteger runs = new AtomicInteger();
        runner.withPropertyValues("enlist.web.paths=/**", "enlist.web.retry=" + retry)
                .run(context -> filter(
                                context,
                                "/",
                                exchange -> Mono.error(new IllegalStateException("run " + runs.incrementAndGet())))
                        .onErrorComplete()
                        .block());
        assertThat(runs).hasValue(expected);
    }

    @ParameterizedTest
    @CsvSource({"499, true", "500, false"})
    void theRollbackStatusIsAThreshold(int status, boolean commits) {
        AtomicBoolean committed = new AtomicBoolean();
        runner.withPropertyValues("enlist.web.paths=/**", "enlist.web.rollback-status=500")
                .run(context -> filter(context, "/", exchange -> {
                            exchange.getResponse().setRawStatusCode(status);
                            return Transaction.current()
                                    .doOnNext(tx -> tx.afterCommit(Mono.fromRunnable(() -> committed.set(true))))
                                    .then();
                        })
                        .block());
        assertThat(committed.get()).isEqualTo(commits);
    }

    @Test
    void aStreamingPathHasItsOwnDeadline() {
        runner.withPropertyValues(
                        "enlist.web.paths=/**",
                        "enlist.web.streaming-paths=/export",
                        "enlist.web.streaming-timeout=20ms")
                .run(context -> assertThatThrownBy(() -> filter(context, "/export", exchange -> Mono.never())
                                .block(Duration.ofSeconds(30)))
                        .isInstanceOf(TransactionTimeoutException.class));
    }

    @Test
    void severalScopesAreNoObstacleWhileTheFilterIsUnused() {
        runner.withBean("other", TransactionScope.class, TransactionScope::requiresNew)
                .run(context -> assertThat(context).hasNotFailed());
    }

    @Test
    void theApplicationsOwnBeansWin() {
        TransactionPerRequest own = TransactionPerRequest.of(TransactionScope.required());
        runner.withBean(TransactionPerRequest.class, () -> own)
                .withBean(ErrorWebExceptionHandler.class, () -> (exchange, error) -> Mono.empty())
                .run(context -> {
                    assertThat(context).getBean(TransactionPerRequest.class).isSameAs(own);
                    assertThat(context).doesNotHaveBean(ProblemHandler.class);
                });
    }

    @Test
    void soDoItsErrorAttributesUnlessProblemDetailsAreAskedFor() {
        ReactiveWebApplicationContextRunner own = runner.withBean(ErrorAttributes.class, DefaultErrorAttributes::new);

        own.run(context -> assertThat(context).doesNotHaveBean(ProblemHandler.class));
        for (String property : List.of("enabled=true", "constraints.item_pkey=It exists.")) {
            own.withPropertyValues("enlist.web.problems." + property)
                    .run(context -> assertThat(context).hasSingleBean(ProblemHandler.class));
        }
    }

    @Test
    void problemDetailsCanBeTurnedOff() {
        runner.run(context -> assertThat(context).hasSingleBean(ProblemHandler.class));
        runner.withPropertyValues("enlist.web.problems.enabled=false")
                .run(context -> assertThat(context).doesNotHaveBean(ProblemHandler.class));
    }

    @Test
    void staysOutOfAnApplicationWithoutWebFlux() {
        runner.withClassLoader(new FilteredClassLoader(DispatcherHandler.class))
                .run(context -> assertThat(context).doesNotHaveBean(TransactionPerRequest.class));
    }

    @Test
    void thePropertiesHaveMetadata() throws IOException {
        assertThat(Files.readString(Path.of("target/classes/META-INF/spring-configuration-metadata.json")))
                .contains("enlist.web.max-request-size", "enlist.web.problems.constraints", "Largest request body.");
    }
}

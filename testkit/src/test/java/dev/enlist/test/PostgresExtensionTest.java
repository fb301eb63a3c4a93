package dev.enlist.test;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectClass;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectMethod;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Disabled;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.junit.platform.engine.DiscoverySelector;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.testkit.engine.EngineExecutionResults;
import org.junit.platform.testkit.engine.EngineTestKit;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

class PostgresExtensionTest {

    private static final String SAMPLE = "Run by PostgresExtensionTest";
    private static final List<String> SCHEMAS = new ArrayList<>();

    @Test
    void eachInvocationHasOneDatabaseOfItsOwnWhichIsThenDropped() {
        SCHEMAS.clear();
        run(selectClass(Templates.class)).testEvents().assertStatistics(it -> it.succeeded(4));
        assertThat(SCHEMAS).hasSize(4).doesNotHaveDuplicates();
        try (TestDatabase db = PostgresServer.shared().newDatabase()) {
            assertThat(db.queryList("select nspname from pg_namespace", String.class))
                    .doesNotContainAnyElementsOf(SCHEMAS);
        }
    }

    @Test
    void aLeakAndASwallowedBlockingCallAreBothReported() {
        Throwable failure = failureOf(sample("leaksAndBlocks"));
        assertThat(failure).hasMessageContaining("still borrowed");
        assertThat(failure.getSuppressed()[0]).hasMessageContaining("Blocking call");
    }

    @Test
    void theRelayIsResumedBeforeTheCheck() {
        run(sample("leavesTheRelayFrozen")).testEvents().assertStatistics(it -> it.succeeded(1));
    }

    @Test
    void aDatabaseIsRefusedToBeforeAll() {
        assertThat(failureOf(selectClass(TooEarly.class))).hasMessageContaining("lasts for one test");
    }

    private static DiscoverySelector sample(String method) {
        return selectMethod(Samples.class, method, TestDatabase.class);
    }

    private static EngineExecutionResults run(DiscoverySelector selector) {
        return EngineTestKit.engine("junit-jupiter")
                .configurationParameter("junit.jupiter.conditions.deactivate", "org.junit.*DisabledCondition")
                .selectors(selector)
                .execute();
    }

    private static Throwable failureOf(DiscoverySelector selector) {
        return run(selector).allEvents().failed().stream()
                .findFirst()
                .flatMap(event ->
                        event.getRequiredPayload(TestExecutionResult.class).getThrowable())
                .orElseThrow();
    }

    @Disabled(SAMPLE)
    @ExtendWith(PostgresExtension.class)
    @ParameterizedClass
    @ValueSource(ints = {1, 2})
    static class Templates {

        private final TestDatabase constructed;
        private TestDatabase prepared;

        Templates(int run, TestDatabase db) {
            constructed = db;
        }

        @BeforeEach
        void prepare(TestDatabase db) {
            prepared = db;
        }

        @ParameterizedTest
        @ValueSource(ints = {1, 2})
        void seesOneDatabase(int run, TestDatabase db) {
            assertThat(db).isSameAs(prepared).isSameAs(constructed);
            SCHEMAS.add(db.schema());
        }
    }

    @Disabled(SAMPLE)
    @ExtendWith(PostgresExtension.class)
    static class Samples {

        @Test
        void leaksAndBlocks(TestDatabase db) {
            Sql.open(db.pool());
            Mono.fromRunnable(() -> LockSupport.parkNanos(1))
                    .subscribeOn(Schedulers.parallel())
                    .onErrorComplete()
                    .block();
        }

        @Test
        void leavesTheRelayFrozen(TestDatabase db) {
            db.relay().freezeAll();
            assertThat(Sql.start(db.relayedPool(1), "select 1")).isNotDone();
        }
    }

    @Disabled(SAMPLE)
    @ExtendWith(PostgresExtension.class)
    static class TooEarly {

        @BeforeAll
        static void prepare(TestDatabase db) {}

        @Test
        void neverRuns() {
            throw new AssertionError("ran");
        }
    }
}

package dev.enlist.jmh;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.jmh.harness.BootPart;
import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Rounds;
import dev.enlist.jmh.harness.Sample;
import dev.enlist.jmh.harness.Scenario;
import dev.enlist.jmh.harness.Series;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Trial;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.jmh.overload.Overload;
import dev.enlist.jmh.queues.Queues;
import dev.enlist.jmh.report.Chart;
import dev.enlist.jmh.report.Measured;
import dev.enlist.jmh.report.Tables;
import dev.enlist.jmh.workloads.DeepScopes;
import dev.enlist.jmh.workloads.Inserts;
import dev.enlist.jmh.workloads.LongBatch;
import dev.enlist.jmh.workloads.Names;
import dev.enlist.jmh.workloads.Reads;
import dev.enlist.jmh.workloads.Repositories;
import dev.enlist.jmh.workloads.Requests;
import dev.enlist.jmh.workloads.ScopeCost;
import dev.enlist.jmh.workloads.TpcB;
import dev.enlist.jmh.workloads.UnchangedSpring;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.HdrHistogram.Histogram;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledForJreRange;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.ApplicationContext;
import reactor.core.publisher.Mono;

/** Checks that each benchmark runs and gives right results. It times nothing. */
@ExtendWith(PostgresExtension.class)
@Tag("slow")
class BenchmarksTest {

    private static final int FEW = 20;

    static Stream<Named<Scenario>> workloads() {
        return Stream.of(
                        new TpcB(),
                        Reads.oneOf(FEW),
                        Reads.all(FEW),
                        new Inserts(FEW),
                        new LongBatch(FEW),
                        new DeepScopes(FEW),
                        new ScopeCost())
                .map(workload -> Named.of(workload.getClass().getSimpleName(), small(workload)));
    }

    private static Scenario small(Workload workload) {
        int callers = workload instanceof TpcB ? 4 : 1;
        int burst = workload.resetsEachTime() ? 1 : FEW;
        return new Scenario("small", "Small", workload, Scenario.Conditions.LOOPBACK, callers, burst, List.of());
    }

    @ParameterizedTest
    @MethodSource("workloads")
    void everyContenderPassesItsOwnCheck(Scenario scenario, TestDatabase database) throws InterruptedException {
        List<String> ran = runEach(scenario, database);

        List<String> named = Catalog.SCENARIOS.stream()
                .filter(it -> it.workload().getClass() == scenario.workload().getClass())
                .filter(it -> !(it.workload() instanceof Reads reads)
                        || reads.isByKey() == ((Reads) scenario.workload()).isByKey())
                .flatMap(it -> it.only().stream())
                .toList();
        assertThat(ran).contains(Names.ENLIST);
        assertThat(named).isSubsetOf(ran);
    }

    static Stream<Workload> springWorkloads() {
        return Stream.of(
                UnchangedSpring.tpcB(),
                UnchangedSpring.reading(Reads.all(FEW)),
                UnchangedSpring.adding(FEW),
                new Repositories());
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void requestsOverHttpPassTheirCheck(boolean orders, TestDatabase database) throws InterruptedException {
        assertThat(runEach(small(orders ? Requests.ordering() : Requests.reading(FEW)), database))
                .contains(Names.ENLIST, Names.SPRING);
    }

    @ParameterizedTest
    @MethodSource("springWorkloads")
    void springCodePassesItsCheckWithTheStarterAndWithout(Workload workload, TestDatabase database)
            throws InterruptedException {
        assertThat(runEach(small(workload), database)).containsExactly(Names.STARTER, Names.SPRING);
    }

    private static Scenario listed(String id) {
        return Catalog.SCENARIOS.stream()
                .filter(it -> it.id().equals(id))
                .findFirst()
                .orElseThrow();
    }

    private static Scenario shortened(Scenario full) {
        return new Scenario(full.id(), full.title(), full.workload(), full.conditions(), 4, FEW, full.only());
    }

    private static List<String> namedByTargets(String id) {
        return Catalog.TARGETS.stream()
                .filter(target -> target.scenario().equals(id))
                .flatMap(target -> Stream.of(target.enlist(), target.peer()))
                .toList();
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "star",
                "transfer",
                "string",
                "enum",
                "list",
                "records",
                "json",
                "fragments",
                "savepoint",
                "update-one",
                "blocking",
                "stream",
                "message",
                "once",
                "import",
                "export",
                "metrics"
            })
    void everydayStatementsPassTheirCheck(String id, TestDatabase database) throws InterruptedException {
        assertThat(namedByTargets(id)).isNotEmpty().isSubsetOf(runEach(shortened(listed(id)), database));
    }

    @Test
    void bothContendersReachAServerThatRequiresTls() throws InterruptedException {
        try (PostgresServer server = PostgresServer.builder().tls().start();
                TestDatabase database = server.newDatabase()) {
            assertThat(runEach(shortened(listed("tls")), database)).containsExactly(Names.ENLIST, Names.JDBC);
            database.assertClean();
        }
    }

    /** The mix has every request. Before JDK 21 Tomcat is on platform threads here, which changes no result. */
    @Test
    void everyFormOfTheServiceAnswersEveryRequest(TestDatabase database) throws InterruptedException {
        assertThat(runEach(shortened(listed("service-mix")), database))
                .containsExactly(Names.ENLIST, Names.JDBC, Names.JDBC_TUNED, Names.SPRING);
    }

    @Test
    @EnabledForJreRange(maxVersion = 24)
    void theServiceIsNotMeasuredOnAnOlderJdk(TestDatabase database) {
        Scenario mix = listed("service-mix");
        try (Testbed bed = Testbed.of(database, mix.conditions());
                ChildJvms forks = new ChildJvms()) {
            assertThatThrownBy(() -> new Rounds(0, 1, Duration.ofMillis(20)).run(mix, bed, forks))
                    .hasMessageContainingAll("JDK 25", "JAVA_HOME");
        }
    }

    @Test
    void anApplicationHasOnlyThePartsThatItNames(TestDatabase database) {
        try (Testbed bed = Testbed.of(database, Scenario.Conditions.LOOPBACK);
                Clients clients = new Clients(bed, Scenario.Conditions.LOOPBACK)) {
            ApplicationContext beans = clients.boot(Empty.class, BootPart.R2DBC, BootPart.STARTER);

            assertThat(beans.getBeanDefinitionNames())
                    .contains("enlistDatabase")
                    .noneMatch(name -> name.matches("(?i).*(tomcat|servlet|mvc|jdbc|micrometer|observ|outbox).*"));
        }
    }

    @EnableAutoConfiguration
    static class Empty {}

    @ParameterizedTest
    @ValueSource(strings = {"service-mix", "transfer", "json", "message", "once", "import"})
    void aContenderThatSkipsItsWritesFailsTheCheck(String id, TestDatabase database) throws InterruptedException {
        assertThatIdlingFails(shortened(listed(id)), database);
    }

    @Test
    void theServicesTableHasTheRatioAndBothLatencies() {
        Map<String, Series> series = new LinkedHashMap<>();
        series.put(Names.ENLIST, series(3_000, 2));
        series.put(Names.JDBC, series(1_000, 8));

        assertThat(Tables.beside(List.of(new Measured(listed("service-mix"), series)), Catalog.SERVICE, Names.ENLIST))
                .hasLineCount(3)
                .containsPattern("the mix \\| JDBC \\| 3.00 \\| 3.00 to 3.00 \\| 2.0\\d \\| 8.0\\d \\|");
    }

    private static Series series(double perSecond, long millis) {
        Histogram latencies = new Histogram(2);
        latencies.recordValue(millis * 1_000_000);
        Series series = new Series();
        series.add(new Sample(perSecond, 0, 0, 0, latencies));
        return series;
    }

    private static List<String> runEach(Scenario scenario, TestDatabase database) throws InterruptedException {
        List<String> ran = new ArrayList<>();
        try (Testbed bed = Testbed.of(database, scenario.conditions());
                Clients clients = new Clients(bed, scenario.conditions())) {
            scenario.workload().install(bed);
            for (Map.Entry<String, Operation> contender :
                    scenario.contenders(clients).entrySet()) {
                try (Trial trial = new Trial(scenario, contender.getValue(), bed)) {
                    trial.burst();
                }
                ran.add(contender.getKey());
            }
        }

        return ran;
    }

    @Test
    void aContenderThatSkipsItsWorkFailsTheCheck(TestDatabase database) throws InterruptedException {
        assertThatIdlingFails(small(new Inserts(FEW)), database);
    }

    private static void assertThatIdlingFails(Scenario scenario, TestDatabase database) throws InterruptedException {
        try (Testbed bed = Testbed.of(database, scenario.conditions())) {
            scenario.workload().install(bed);
            Trial trial = new Trial(scenario, Operation.reactive(n -> Mono.empty()), bed);

            trial.burst();

            assertThatThrownBy(trial::close).hasMessageContaining("Wrong result");
        }
    }

    @Test
    void noContenderDoesMoreUnderOverloadThanItsPoolCan(TestDatabase database) {
        assertThat(Overload.run(database, Duration.ofMillis(200)))
                .hasSize(5)
                .allMatch(result -> result.done() <= 1)
                .anyMatch(result -> result.done() > 0);
    }

    @Test
    void theQueuesPassTheirChecksAndFillTheirTables() {
        assertThat(Queues.run(new Queues.Size(20, 1)))
                .containsPattern("durable commits \\| db-scheduler[^|]+\\| [\\d,]+ \\| [\\d,]+ \\| \\d+\\.\\d\\d ")
                .contains("200 blocked messages", "a backlog of 2000", "a long transaction", "The live heap");
    }

    @Test
    void aRunUnderJmhFillsTheTablesAndTheChart(TestDatabase database) {
        Scenario scope = listed("scope");

        List<Measured> all;
        try (Testbed bed = Testbed.of(database, scope.conditions());
                ChildJvms forks = new ChildJvms()) {
            all = List.of(new Measured(scope, new Rounds(0, 1, Duration.ofMillis(20)).run(scope, bed, forks)));
            assertThat(forks.apply(Names.ENLIST))
                    .isSameAs(forks.apply(Names.ENLIST_COPY))
                    .isNotSameAs(forks.apply(Names.SPRING));
        }

        assertThat(Tables.targets(all, Catalog.TARGETS))
                .containsPattern("own cost \\| Enlist \\| Spring \\| \\d+\\.\\d\\d ");
        assertThat(Tables.scenario(all.get(0))).containsPattern("\\| Spring \\| [\\d,.]+ \\| .* \\| [\\d,.]+ \\|");
        assertThat(Chart.svg(all, List.of("scope"))).contains(">Enlist</text>", ">Spring</text>");
    }
}

package dev.enlist.conformance.twophase;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.tx.InDoubtTransaction;
import dev.enlist.tx.InDoubtTransaction.Decision;
import dev.enlist.tx.RecoveryReport;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

@Slow("it starts and kills a JVM")
class CrashTest extends OnTwoServers {

    /** One child JVM, with one transaction held at each step. */
    @Test
    void afterAKillAtEveryStepRecoveryMakesBothAgree() throws IOException, InterruptedException {
        try (Stepped stepped = new Stepped(pg, other)) {
            Process child = launch(stepped);
            try {
                for (ProtocolStep step : ProtocolStep.values()) {
                    stepped.awaitHeld(step);
                }
            } finally {
                child.destroyForcibly().waitFor();
            }
            stepped.cut();
        }
        pg.await(
                "the child's sessions to end",
                () -> pg.queryLong("select count(*) from pg_stat_activity where backend_xid is not null"
                                + " and application_name = '" + pg.schema() + "'")
                        == 0);
        // A child that its overloaded machine has stalled may have finished a committed one by itself.
        List<InDoubtTransaction> inDoubt = await(coordinator.inDoubt().collectList());
        assertThat(inDoubt)
                .extracting(InDoubtTransaction::decision)
                .contains(Decision.COMMIT)
                .filteredOn(Decision.UNDECIDED::equals)
                .hasSize(2);
        assertThat(ids()).isNotEqualTo(otherIds());

        RecoveryReport report = recover();

        assertThat(report.rolledBack()).isEqualTo(2);
        assertThat(report.committed()).isEqualTo(inDoubt.size() - 2);
        assertThat(report.isComplete()).isTrue();
        assertBothHave(Stepped.committedIds());
    }

    private Process launch(Stepped stepped) throws IOException {
        List<String> command = new ArrayList<>(List.of(
                new File(System.getProperty("java.home"), "bin/java").getPath(),
                "-XX:TieredStopAtLevel=1",
                "-XX:+UseSerialGC",
                "-cp",
                System.getProperty("java.class.path"),
                Application.class.getName(),
                path.name()));
        for (ProtocolStep step : ProtocolStep.values()) {
            command.addAll(List.of(stepped.urlA(step), stepped.urlB(step)));
        }
        return new ProcessBuilder(command)
                .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
    }
}

package dev.enlist.test;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import reactor.blockhound.BlockingOperationError;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;
import reactor.netty.resources.LoopResources;

@ExtendWith(PostgresExtension.class)
class BlockingCheckTest {

    private static final Callable<Boolean> SLEEP = () -> {
        Thread.sleep(1);
        return true;
    };

    @Test
    void aSleepOnReactorsSchedulerIsThrownAndRecorded() {
        assertCaught(Mono.fromCallable(SLEEP).subscribeOn(Schedulers.parallel()), "parallel");
    }

    @Test
    void aSleepOnAnEventLoopIsThrownAndRecorded() {
        LoopResources loops = LoopResources.create("sample-loop", 1, true);
        assertCaught(
                Mono.fromCallable(SLEEP).subscribeOn(Schedulers.fromExecutor(loops.onServer(true))), "sample-loop");
        loops.dispose();
    }

    @Test
    void aSleepOnAThreadMeantForItIsAllowed() {
        assertThat(Mono.fromCallable(SLEEP)
                        .subscribeOn(Schedulers.boundedElastic())
                        .block())
                .isTrue();
    }

    @Test
    void aJvmWithoutTheFlagIsToldOfIt() throws IOException {
        Process child = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-cp",
                        System.getProperty("java.class.path"),
                        Child.class.getName())
                .redirectErrorStream(true)
                .start();
        assertThat(new String(child.getInputStream().readAllBytes(), UTF_8))
                .contains("Start it with -XX:+AllowRedefinitionToAddDeleteMethods");
    }

    private static void assertCaught(Mono<?> work, String thread) {
        assertThatThrownBy(work::block).hasCauseInstanceOf(BlockingOperationError.class);
        assertThatThrownBy(BlockingCheck::assertNoneSeen).hasMessageContainingAll("sleep", thread);
    }

    static final class Child {
        public static void main(String[] arguments) {
            BlockingCheck.install();
        }
    }
}

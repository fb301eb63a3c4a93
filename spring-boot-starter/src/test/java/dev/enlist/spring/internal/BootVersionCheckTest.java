package dev.enlist.spring.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import org.junit.jupiter.api.Test;
import org.springframework.boot.SpringApplication;

class BootVersionCheckTest {

    @Test
    void everyApplicationIsChecked() {
        assertThat(new SpringApplication().getInitializers()).hasAtLeastOneElementOfType(BootVersionCheck.class);
    }

    @Test
    void anOlderBootIsNamed() {
        assertThatIllegalStateException()
                .isThrownBy(() -> BootVersionCheck.require("3.5.16"))
                .withMessageContainingAll("needs Spring Boot 4", "3.5.16");
    }
}

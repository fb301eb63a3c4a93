package dev.enlist.spring.internal;

import org.springframework.boot.SpringBootVersion;
import org.springframework.context.ApplicationContextInitializer;
import org.springframework.context.ConfigurableApplicationContext;

/** Stops the start on an older Spring Boot, before the auto-configuration can miss one of its classes. */
final class BootVersionCheck implements ApplicationContextInitializer<ConfigurableApplicationContext> {

    @Override
    public void initialize(ConfigurableApplicationContext context) {
        require(SpringBootVersion.getVersion());
    }

    static void require(String version) {
        if (version.matches("[0-3]\\..*")) {
            throw new IllegalStateException("Enlist's starter needs Spring Boot 4, and this is Spring Boot " + version
                    + ". Upgrade, or depend on dev.enlist:r2dbc-batch in its place and use TransactionScope.");
        }
    }
}

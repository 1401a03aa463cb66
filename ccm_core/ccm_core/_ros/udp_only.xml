<?xml version="1.0"?>
<!-- The node listens on UDP alone. A process that freezes while it holds the lock of its
     shared-memory port blocks, for a second, each process that publishes to it. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="ccm_udp_only" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4><address>0.0.0.0</address></udpv4></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>

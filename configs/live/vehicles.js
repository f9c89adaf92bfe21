// Two virtual vehicles for configs/vehicles.yaml. They need `npm install vda-5050-lib`.
// Usage: node vehicles.js mqtt://127.0.0.1:18830 [METRES_A_SECOND]
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const [brokerUrl, speed = "2"] = process.argv.slice(2);
const homes = [
  { serialNumber: "001", lastNodeId: "a1", y: 0 },
  { serialNumber: "002", lastNodeId: "a2", y: 8 },
];

for (const { serialNumber, lastNodeId, y } of homes) {
  const vehicle = new AgvController(
    { manufacturer: "acme", serialNumber },
    // The library checks every message that comes in against the standard's schemas.
    { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl } },
    { agvAdapterType: VirtualAgvAdapter },
    { initialPosition: { mapId: "hall", x: 0, y, theta: 0, lastNodeId }, vehicleSpeed: Number(speed) },
  );
  vehicle.start().then(() => console.log(`acme/${serialNumber} is ready`));
}
